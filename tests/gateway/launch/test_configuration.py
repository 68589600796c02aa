"""What a start, a take-over and a reload make of the file."""

from types import SimpleNamespace

import pytest

from gateway.config import load_settings
from gateway.launch.configuration import ConfigurationFile
from gateway.service.inputs import Input
from gateway.store.store import open_store
from gateway.wording import words
from tests.support import cli
from tests.support.messages import HOUSE, A
from tests.support.network import COMMANDS
from tests.support.stored import feed
from tests.support.world import codec, settling


@pytest.fixture
def start(tmp_path):
    """Starts a gateway on the one store, with this limit for Alfa. Gives its writer."""

    def start(limit, *, stood_by=False, **changes):
        path.write_text(cli.toml(settling(agents={A: {"limit_usd": limit}}, **changes)))
        file = ConfigurationFile(load_settings(path), codec(), path)
        file.serve_with(supervisor := SimpleNamespace(has_stood_by=stood_by))
        writer = file.writer(store)

        def begin_with(body, issuer):
            feed(writer, Input(COMMANDS, body, issuer=issuer, own=True), at="05:00")

        supervisor.starting(SimpleNamespace(writer=writer, begin_with=begin_with))
        return writer

    path = tmp_path / "house.toml"
    with open_store(tmp_path / "house.db", HOUSE, writer=True) as store:
        yield start


def limit(writer):
    return writer.node.limits(A).limit_usd


def test_a_start_journals_what_changed_and_otherwise_nothing(start):
    entries = start(20_000_000).store.head.entry
    assert start("20000000.00").store.head.entry == entries
    house = start(180_000_000, settlement={"payout": "14:30"}).node
    version = house.book.versions.get("2")
    assert version.issuer.startswith("host:")
    assert version.differences == [
        ("settlement.payout", "14:05:00", "14:30:00"),
        (f"agents.{A}.limit_usd", "20000000", "180000000"),
    ]
    assert f"{house.book.sessions.get('2026-10-20').times['payout']:%H:%M}" == "14:30"


def test_a_standby_that_missed_a_change_does_not_undo_it(start):
    start(20_000_000)
    start(30_000_000)
    assert limit(start(20_000_000, stood_by=True)) == 30_000_000
    assert limit(start(40_000_000, stood_by=True)) == 40_000_000
    assert limit(start(20_000_000)) == 20_000_000


def test_a_restart_is_no_way_round_four_eyes(start):
    start(20_000_000, four_eyes={"commands": ["set_limit"]})
    writer = start(180_000_000)
    assert limit(writer) == 20_000_000
    assert list(writer.node.book.proposals.live) == ["1"]


def test_settings_cannot_be_sent_and_some_keys_need_a_restart(start, tmp_path):
    writer = start(20_000_000)
    data = settling(agents={A: {"limit_usd": 10**9}})
    [step] = feed(writer, {"type": "configure", "settings": data})
    assert (step.outcome, limit(writer)) == ("quarantined", 20_000_000)
    (tmp_path / "house.toml").write_text(cli.toml(settling(house={"store": "other.db"})))
    [step] = feed(writer, {"type": "reload"})
    assert "house.store changes only with a restart" in words(step.detail)
