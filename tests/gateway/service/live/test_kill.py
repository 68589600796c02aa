"""kill -9 at random moments, while trades flow and while they settle."""

import pytest

from tests.support.settling import PAY_OUT, REQUESTS, SettlingOrdeal
from tests.support.stored import option


@pytest.mark.broker
def test_each_trade_has_exactly_one_decision(net, new_store):
    ordeal = SettlingOrdeal(net, 20261020, option(new_store()), trades_per_life=40)
    for _ in range(5):
        ordeal.life()
    ordeal.finish()
    ordeal.check()
    ordeal.life(clock=REQUESTS)
    ordeal.collect()
    for _ in range(2):
        ordeal.life(clock=PAY_OUT)
    assert ordeal.check_settled() >= 2
