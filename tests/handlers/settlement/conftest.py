import pytest

from tests.support.messages import D0, A, B


@pytest.fixture
def today(build):
    """Builds a network in which Alfa has bought US$ 1m from Beta at 5.00, to settle today."""

    def with_a_trade(**changes):
        world = build(**changes)
        world.trade(A, B, 1_000_000, day=D0)
        return world

    return with_a_trade
