"""kill -9 at random moments, while trades flow."""

from tests.support.ordeal import Ordeal
from tests.support.stored import option


def test_each_trade_has_exactly_one_decision(net, new_store):
    ordeal = Ordeal(net, 20261020, option(new_store()), trades_per_life=40)
    for _ in range(6):
        ordeal.life()
    ordeal.finish()
    ordeal.check()
