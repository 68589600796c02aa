from functools import partial

import pytest

from tests.support.house import Rig
from tests.support.messages import D0, A, B
from tests.support.world import World


@pytest.fixture(params=[False, True], ids=["running", "restarting"])
def make(request):
    """Runs a scenario twice: in one process, and with a restart after every input."""
    return partial(Rig, forgetful=request.param)


@pytest.fixture
def rig(make):
    return make()


@pytest.fixture
def build():
    """A network whose house restarts after every step. Random days compare that with running on."""
    return partial(World, forgetful=True)


@pytest.fixture
def world(build):
    return build()


@pytest.fixture
def today(build):
    """Builds a network in which Alfa has bought US$ 1m from Beta at 5.00, to settle today."""

    def with_a_trade(**changes):
        world = build(**changes)
        world.trade(A, B, 1_000_000, day=D0)
        return world

    return with_a_trade
