"""What is particular to a store in a file."""

import pytest

from gateway.errors import Unusable
from gateway.store.sqlite import read_file, write_file
from gateway.store.store import open_store
from tests.support import cli
from tests.support.house import configuration
from tests.support.messages import HOUSE, Deal
from tests.support.stored import feed, sql, stored_house


@pytest.fixture
def path(tmp_path):
    return tmp_path / "50% of a folder's name?" / "house.db"


def refusal(path, owner=HOUSE, writer=True):
    with pytest.raises(Unusable) as raised, open_store(path, owner, writer=writer):
        pass
    assert str(raised.value).startswith(f"{path}: ")
    return str(raised.value)


def test_commits_are_durable(path):
    with open_store(path, HOUSE, writer=True) as store, store.transaction() as connection:
        settings = [
            connection.exec_driver_sql(f"PRAGMA {name}").scalar()
            for name in ("journal_mode", "synchronous")
        ]
        assert settings == ["wal", 2]


def test_one_writer_at_a_time_under_any_name_and_readers_beside_it(path, tmp_path):
    with stored_house(path) as writer:
        feed(writer, Deal().registered())
        (tmp_path / "link.db").symlink_to(path)
        assert "in use by another process" in refusal(tmp_path / "link.db")
        with open_store(path, HOUSE, writer=False) as reader:
            assert [row.key for row in reader.live(["trade"])] == ["OTC1"]


def test_a_store_that_is_not_ours_to_open_is_refused_and_left_alone(path, tmp_path):
    assert "there is no store here" in refusal(path, writer=False)
    with stored_house(path) as writer:
        feed(writer)
    assert f"belongs to ISPB {HOUSE}" in refusal(path, "00038166")
    sql(path, "UPDATE alembic_version SET version_num = '9999'")
    assert "newer release" in refusal(path)

    other, text = tmp_path / "other.db", tmp_path / "notes.txt"
    sql(other, "CREATE TABLE customers (name)")
    text.write_text("not a database, and longer than a database's header " * 5)
    before = other.read_bytes(), text.read_bytes()
    assert "not an spb-gateway store" in refusal(other)
    assert "not a database" in refusal(text)
    assert (other.read_bytes(), text.read_bytes()) == before


def test_an_agent_with_an_account_cannot_leave_the_configuration(path, tmp_path):
    with stored_house(path) as writer:
        feed(writer)
    settings = configuration()
    del settings["agents"][0]
    (tmp_path / "house.toml").write_text(cli.toml(settings))
    done = cli.call("positions", "--store", f"sqlite:///{path}", cwd=tmp_path, status=2)
    assert done.stderr.startswith("house.toml: agents: 11111111 has an account in the store")


@pytest.mark.parametrize("name", ["house.db", "house.db-wal"])
def test_a_store_removed_while_in_use_takes_no_more_commits(path, name):
    with stored_house(path) as writer:
        feed(writer, Deal().registered())
        path.with_name(name).unlink()
        with pytest.raises(Unusable, match=f"{name}: it was removed or replaced"):
            feed(writer, Deal().confirmed())


def test_the_default_store_is_beside_the_configuration_unless_that_is_read_only(tmp_path):
    folder = tmp_path / "etc"
    folder.mkdir()
    (folder / "house.toml").write_text(cli.toml(configuration()))

    def missing():
        return cli.call("trades", "--config", "etc/house.toml", cwd=tmp_path, status=2).stderr

    assert missing().startswith("etc/spb-gateway.db: ")
    folder.chmod(0o555)
    assert missing().startswith("spb-gateway.db: ")
    folder.chmod(0o755)


def test_a_stopped_store_is_read_without_writing_in_its_folder(tmp_path, monkeypatch):
    (folder := tmp_path / "a b#%").mkdir()
    with write_file(folder / "house.db", "60934221"):
        pass
    before = set(folder.iterdir())
    monkeypatch.setattr("os.access", lambda *_: False)  # Permissions do not bind root.
    with read_file(folder / "house.db", None) as engine, engine.begin() as connection:
        assert connection.exec_driver_sql("SELECT count(*) FROM journal").scalar() == 0
        assert set(folder.iterdir()) == before
