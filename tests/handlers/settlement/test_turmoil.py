"""A failure prints its seed, and `Turmoil(seed).play()` plays it again."""

import pytest

from tests.handlers.settlement.turmoil import Turmoil


@pytest.mark.parametrize("seed", range(9))
def test_whatever_happens_each_contract_is_settled_once_and_the_ledger_closes(seed):
    assert Turmoil(seed).play().world.events("contracted")
