import gzip
import hashlib
import json
from datetime import datetime

from gateway.books.pack import PackWriter
from gateway.config import load_settings
from handlers.recorded import as_recorded
from tests.gateway.formats.sample import FOLDER
from tests.support import cli
from tests.support.house import configuration
from tests.support.messages import D0, D1, A, B
from tests.support.stored import feed, stored_house


def test_a_store_of_format_0002_gives_statements_from_its_migration_on(tmp_path):
    path = tmp_path / "spb-gateway.db"
    path.write_bytes(gzip.decompress((FOLDER / "house-0002.db.gz").read_bytes()))
    (tmp_path / "house.toml").write_text(cli.toml(configuration()))

    def ask(*arguments, status=0):
        return cli.call(*arguments, cwd=tmp_path, status=status)

    assert "no ledger yet" in ask("statement", "--agent", A, status=2).stderr
    with stored_house(path) as writer:
        feed(writer, {"type": "deposit", "agent": A, "amount": 5}, at=f"{D1}T10:00:00")
    report = json.loads(ask("statement", "--agent", A, "--from", D0, "--json").stdout)
    assert f"begins at {D1} 10:00" in report["note"]
    assert [(x["cause"], x["amount"]) for x in report["accounts"][0]["movements"]] == [
        ("opening balance", "100000000.01"),
        ("deposit", "5.00"),
    ]
    for form in ((), ("--csv",), ("--html",)):
        assert "migration" in ask("statement", "--agent", A, *form).stdout
        assert "cash" in ask("trial-balance", *form).stdout
    assert "migration" in ask("statement", "--agent", A, "--to", D0, status=2).stderr
    assert "migration" in ask("positions", "--at", f"{D1}T09:30", status=2).stderr
    then = json.loads(ask("positions", "--at", D1, "--json").stdout)
    assert then["positions"] == json.loads(ask("positions", "--json").stdout)["positions"]
    assert any("pending_buy_usd" in row for row in then["positions"])


def test_the_close_files_the_days_pack(fresh):
    (path := fresh.folder / "house.toml").write_text(
        cli.toml(fresh.configuration | {"books": {"pack_folder": "packs"}})
    )
    settings = load_settings(path)
    writer = PackWriter(fresh.store.path, lambda: settings)
    fresh.net.observers.append(writer.observe)
    fresh.settle_a_trade()
    terms = {"usd": 300_000, "rate": "5.04", "settles_on": D1}
    fresh.do("electronic_trade", id=1, buyer=A, seller=B, **terms)
    fresh.do("usd_credit", id="stray", agent=B, amount=3)
    assert not (fresh.folder / "packs").exists()
    fresh.net.run_until(datetime.fromisoformat(f"{D0}T23:00"))
    writer.close()
    pack = fresh.folder / "packs" / D0
    day = json.loads((pack / "day.json").read_text())
    rates = [float(day["rates"][key]) for key in ("lowest", "average", "highest", "volume_usd")]
    assert rates == [5.00, 5.03, 5.04, 400_000]
    fresh.ask("store", "verify", "--anchor", day["anchor"])
    assert (pack / "occurrences.csv").read_text().splitlines()[1].startswith(f"{B},Beta,")
    assert len((pack / "trades.csv").read_text().splitlines()) == 3
    sums = [line.split() for line in (pack / "SHA256SUMS").read_text().splitlines()]
    assert f"statements/{A}.html" in [name for _, name in sums]
    assert all(hashlib.sha256((pack / name).read_bytes()).hexdigest() == x for x, name in sums)
    assert "never overwritten" in fresh.ask("pack", "packs", "--date", D0, status=2).stderr
    assert "ledger begins on" in fresh.ask("pack", "packs", "--date", "2025-01-02", status=2).stderr


def test_past_positions_use_the_settings_of_their_time(fresh):
    recorded = as_recorded(fresh.settings)
    fresh.configure(recorded)
    fresh.at(fresh.house.today, 10)
    recorded["agents"][0]["limit_usd"] = "180000000"
    fresh.configure(recorded)
    reports = (fresh.ask("positions", "--at", f"{D0}T{x}", "--json") for x in ("09:59", "10:00"))
    agents = (agent for report in reports for agent in json.loads(report.stdout)["agents"])
    limits = [agent["limit_usd"] for agent in agents if agent["agent"] == A]
    assert limits == ["20000000.00", "180000000.00"]
