"""A page must not read the whole day. Counting SQLite's own steps needs no clock."""

from datetime import date
from types import SimpleNamespace

import pytest
import sqlalchemy as sa

from gateway.store import search
from gateway.store.mentions import Concerning
from gateway.store.search import MessageFilter
from handlers.book.lifecycle import Status
from tests.support.house import tags
from tests.support.messages import A, B, C, D, Deal, acknowledgement, cnpj, nuop
from tests.support.stored import feed, stored_house


def about(store, ispb, code):
    bank = Concerning(SimpleNamespace(ispb=ispb, cnpj=cnpj(ispb)), "00038166", "correspondent")
    return search.messages(store, MessageFilter(code=code, bank=ispb, legs=True, about=bank), 1)


QUERIES = {
    "newest": lambda s: search.trades(s, 3),
    "oldest": lambda s: search.trades(s, 3, before=4),
    "a rare status": lambda s: search.trades(s, 3, status=Status.HELD, cnpj=cnpj(A)),
    "a quiet agent": lambda s: search.trades(s, 3, status=Status.CONTRACTED, cnpj=cnpj(C)),
    "another date": lambda s: search.trades(s, 3, settles_on=date(2026, 1, 2)),
    "waiting": lambda s: search.waiting(s, 3, cnpj(A)),
    "flagged": lambda s: search.flagged(s, 3),
    "alerts": lambda s: search.happenings(s, 3, alerts=True),
    "a rare event": lambda s: search.happenings(s, 3, name="notice"),
    **{
        f"about {ispb} {code}": lambda s, ispb=ispb, code=code: about(s, ispb, code)
        for ispb in (A, D)
        for code in (None, "CAM0006", "LDL0004")
    },
    "commands": lambda s: search.commands(s, 3),
    "quarantine": lambda s: search.quarantined(s, 3),
    **{
        str(wanted): lambda s, wanted=wanted: search.messages(s, MessageFilter(**wanted), 3)
        for wanted in (
            {},
            {"nuop": nuop(A, 1)},
            {"trade": "OTC1", "bank": A},
            {"code": "GEN0004"},
            {"code": "CAM0008"},
            {"code": "CAM0006R3"},
            {"bank": D},
            {"bank": A, "code": "GEN0004"},
            {"bank": A, "code": "CAM0008"},
            {"outcome": "refused"},
        )
    },
}


def steps_taken(store):
    steps, taken = [], {}

    def watch(connection, *_):
        connection.set_progress_handler(lambda: steps.append(1), 1)

    sa.event.listen(store._engine, "checkout", watch)
    for name, query in QUERIES.items():
        steps.clear()
        query(store)
        taken[name] = len(steps)
    return taken


@pytest.fixture
def costs(tmp_path):
    def cost(count):
        with stored_house(tmp_path / f"{count}.db") as writer:
            deals = [Deal(1, A, B, 30_000_000), *(Deal(n, A, B, 1_000) for n in range(2, count))]
            for some in (deals[:-4], deals[-4:]):
                steps = feed(writer, *(x for d in some for x in (d.registered(), d.confirmed())))
                feed(writer, *(acknowledgement(tags(x)) for step in steps for x in step.sent))
            return steps_taken(writer.store)

    return cost(10), cost(100)


def test_no_query_takes_more_steps_in_a_longer_day(costs):
    short, long = costs
    assert all(short.values())
    assert {name: long[name] for name in QUERIES if long[name] > 1.2 * short[name]} == {}
