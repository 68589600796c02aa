"""A store of every released format opens, whole, and work goes on from it."""

import gzip
from datetime import datetime
from decimal import Decimal
from pathlib import Path

import pytest
import sqlalchemy as sa

from gateway.config.model import Configuration
from gateway.service.writer import Writer
from gateway.simulation.console_demo import demo_settings
from gateway.simulation.gateway import SimulatedGateway
from gateway.store import postgres, queries, search
from gateway.store.audit import verify
from gateway.store.database import migrate
from gateway.store.location import store_path
from gateway.store.schema import FORMAT
from gateway.store.store import open_store
from gateway.store.transfer import back_up, restore
from gateway.views.settlement import board
from gateway.views.standing import standing
from handlers.money import ledger
from tests.gateway.formats import sample
from tests.gateway.formats.sample import DEPOSIT, HALF, MATURED, NEXT_MORNING
from tests.support import messages
from tests.support.house import codes, decisions, tags
from tests.support.messages import D0, D2, HOUSE, A, C
from tests.support.postgres import own_schema
from tests.support.stored import feed, house_loader, sql, stored_house
from tests.support.world import settling

FORMATS = [f"{number:04}" for number in range(1, int(FORMAT) + 1)]


def unpack(name, folder):
    path = folder / "sample.db"
    path.write_bytes(gzip.decompress((sample.FOLDER / f"{name}.db.gz").read_bytes()))
    return path


@pytest.mark.parametrize("version", FORMATS)
def test_it_is_read_and_backed_up_without_being_changed(tmp_path, version):
    path = unpack(f"house-{version}", tmp_path)
    before = path.read_bytes()
    with open_store(path, HOUSE, writer=False) as store:
        assert queries.find_trade(store, "4").status == "held"
        assert queries.backlog(store)["quarantined"] == len(queries.quarantined(store, 10)) == 1
        assert queries.story(store, "OTC3")[-1]["kind"] == "unsent"
    assert back_up(path, tmp_path / "backup.db").findings == []
    assert path.read_bytes() == before


@pytest.mark.parametrize("version", FORMATS)
def test_the_houses_store(tmp_path, version, new_store):
    place, path = new_store(), unpack(f"house-{version}", tmp_path)
    if isinstance(place, Path):
        place = path  # Migrated where it lies.
    else:
        restore(path, place)
    with stored_house(place) as writer:
        store, book = writer.store, writer.node.book
        assert {trade.id: trade.status for trade in queries.trades(store, history=True)} == {
            "OTC1": "contracted",
            "OTC2": "contracted",
            "OTC3": "accepted",
            "OTC4": "held",
            "OTC5": "registered",
        }
        account = book.accounts.live[A]
        assert account.collateral_brl == Decimal("100000000.01")
        assert {str(day): b for day, b in account.balances.items()} == {D2: (-25e6, 5e6)}
        assert book.matured.get(f"{D0} {A}") == (-5e6, 1e6)
        assert writer.node.market.rate == Decimal("5.1")
        assert queries.story(store, "OTC4")[-1]["working"]["buyer"]["failed"] == ["limit"]
        [junk] = queries.quarantined(store, 10)
        assert queries.input_bytes(store, junk["id"]) == "junk".encode("utf-16-be")
        *notices, letter = store.outbox_messages([number for number, _ in store.unsent()])
        assert [x.code for x in notices] == ([] if version == "0001" else ["BMC0004"] * 2)
        assert "<RegOpCaml>3<" in letter.body.decode("utf-16-be")

        number = 202610210000001 + len(notices)
        pending = {"NumCtrlCamr": str(number), "NUOp": f"{HOUSE}{number}"}
        inputs = (MATURED.confirmed(), DEPOSIT, messages.acknowledgement(pending), HALF.confirmed())
        steps = feed(writer, *inputs, at=NEXT_MORNING)
        assert [step.outcome for step in steps[:2]] == ["duplicate", "duplicate"]
        assert codes(steps[2]) == ["BMC0005", "BMC0005"]
        assert decisions(steps[3]) == [(5, "S")]
        assert tags(steps[3].sent[0])["NUOp"] == f"{HOUSE}{number + 3}"
        assert verify(store).findings == []


@pytest.mark.parametrize("version", FORMATS[1:])
def test_a_settlement_under_way_is_finished(tmp_path, version):
    settings, path = demo_settings(), unpack(f"settling-{version}", tmp_path)
    with open_store(path, HOUSE, writer=True) as store:
        day = SimulatedGateway(settings, store, datetime(2026, 10, 22, 13, 7), settings.agents)
        assert day.writer.node.book.orders.live
        assert queries.find_trade(store, "ELE7002").status == "matched"
        day.run_until(datetime(2026, 10, 22, 16))
        house = day.writer.node
        rows = board(house, house.book.sessions.get("2026-10-22"))["agents"]
        # Delta never pays for its US$ 6,500,000 at 5.4125, and Épsilon is paid all the same.
        [epsilon] = (row for row in rows if row["agent"] == "55555555")
        assert (epsilon["net_brl"], epsilon["standing"]) == ("35181250.00", "settled")
        assert [row["agent"] for row in rows if row["standing"] == "defaulted"] == ["44444444"]
        assert verify(store).findings == []


def test_an_older_postgresql_store_is_read_backed_up_and_upgraded(tmp_path, database):
    place = store_path(own_schema(database))
    old = sa.create_engine(f"sqlite:///{unpack('house-0002', tmp_path)}")
    with (
        postgres.connect(place, writer=True) as engine,
        engine.begin() as new,
        old.begin() as source,
    ):
        migrate(new, "0002")
        (tables := sa.MetaData()).reflect(
            new, only=["records", "journal", "outbox", "events", "head"]
        )
        for table in tables.tables.values():
            new.execute(sa.delete(table))
            new.execute(sa.insert(table), source.execute(sa.select(table)).mappings().all())
    with open_store(place, HOUSE, writer=False) as store:
        assert queries.story(store, "OTC4")[-1]["name"] == "held"
    assert back_up(place, tmp_path / "backup.db").findings == []
    for upgraded in (place, tmp_path / "backup.db"):
        with stored_house(upgraded) as writer:
            assert writer.node.book.find_trade(4).status == "held"
            assert verify(writer.store).findings == []


def test_an_old_debt_enters_the_ledger_and_is_repaid_to_those_who_bore_it(tmp_path):
    # Alfa lost R$ 5m and had R$ 3m. The house paid R$ 500,000, and the other three as much each.
    changes = {
        "agents": {A: {"collateral_brl": 2_000_000}},
        "collateral": {"house_fund_brl": 500_000},
    }
    settings, path = (
        Configuration.model_validate(settling(**changes)),
        unpack("defaulted-0002", tmp_path),
    )
    with open_store(path, HOUSE, writer=False) as store:
        before = standing(queries.house_without_trades(store, settings))
        [trade] = search.flagged(store, 10)
    assert [flag.code for flag in trade.flags] == ["unanswered"]
    assert before["house_fund_brl"] == "0.00"
    with open_store(path, HOUSE, writer=True) as store:
        writer = Writer(store, house_loader(settings))
        feed(writer, {"type": "tick"}, at="15:41")
        assert standing(writer.node) == before
        opening = ledger.balances(writer.node)
        assert opening[f"debt {A}"] == {"BRL": 2_000_000}
        assert opening[f"fines {A}"] == {"BRL": 100_000}  # 1% of R$ 10m.
        assert opening["withdrawals"] == {"BRL": -7}
        assert opening[f"collateral {C}"] == {"BRL": -100_000_000, "USD": -1000}
        feed(writer, {"type": "deposit", "agent": A, "amount": 1_600_000}, at="15:42")
        writer.forget()
        feed(writer, {"type": "tick"}, at="15:43")
        after = standing(writer.node)
        assert not writer.node.book.totals.stopped
    assert [row["fund_brl"] for row in after["agents"] if row["agent"] != A] == ["1000000.00"] * 3
    assert after["house_fund_brl"] == "100000.00"


def test_the_tables_and_indexes_change_only_with_the_format(tmp_path):
    with open_store(new := tmp_path / "new.db", HOUSE, writer=True):
        query = "SELECT name, sql FROM sqlite_master ORDER BY name"
        assert sql(new, query) == sql(unpack(f"house-{FORMAT}", tmp_path), query)


@pytest.mark.parametrize("version", FORMATS)
def test_the_stand_ins_store(tmp_path, version):
    with sample.stored_central_bank(unpack(f"central-bank-{version}", tmp_path)) as writer:
        [step] = feed(writer, sample.request(1, "confirm", 700_001))
    assert codes(step) == ["CAM0007R1", "CAM0007R2", "CAM0007R3"]
    assert tags(step.sent[2])["VlrMN"] == "5000000.00"
