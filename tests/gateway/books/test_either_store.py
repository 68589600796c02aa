from datetime import date

from gateway.store import past, search
from gateway.store.mentions import Concerning
from gateway.store.search import MessageFilter, Period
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
        about = Concerning(settings.agents[0], "00038166", f"spb-gateway.{HOUSE}.correspondent")
        codes = {x["code"] for x in search.messages(store, MessageFilter(bank=A, about=about), 99)}
        assert {"CAM0006R3", "CAM0008", "LDL0004R2", "usd_payment"} <= codes
        assert "LDL0005" not in codes  # The seller's reais.
        assert search.messages_quoting(store, [settings.agents[0].cnpj], [], 9)
