from datetime import date

from gateway.store import past, search
from gateway.store.search import Period
from gateway.store.store import open_store
from gateway.views.history import careers, read_moment, standing_at
from gateway.views.statements import read_period, statement
from tests.gateway.books.weeks import Weeks
from tests.support.messages import D0, D1, HOUSE, A


def test_the_past_is_read_from_either_kind_of_store(new_store, tmp_path):
    with open_store(new_store(), HOUSE, writer=True) as store:
        house = Weeks(tmp_path, store, 0)
        house.settle_a_trade()
        settings, (today, tomorrow) = house.settings, map(date.fromisoformat, (D0, D1))
        house.at(tomorrow, 8)
        positions = standing_at(store, settings, read_moment(f"{D0}T09:30"))["positions"]
        assert [row["usd"] for row in positions] == ["100000.00", "-100000.00"]
        first, second = (
            statement(read_period(store, Period(day, day)), settings, settings.agents[0])
            for day in (today, tomorrow)
        )
        assert first["accounts"][0]["closing"] == second["accounts"][0]["opening"] != "0.00"
        [trade] = search.trades(store, 9, made=Period(today, today))
        assert careers(store, [trade])[0]["settled"]
        events = search.happenings(store, 99, period=Period(today, today), bank=settings.agents[0])
        assert trade.id in [event["trade"] for event in events]
        assert [order.agent for order in past.unconfirmed_orders(store).values()] == [A]
