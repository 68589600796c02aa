import pytest

from gateway.store import lease
from gateway.store.database import Deposed
from gateway.store.location import store_path
from gateway.store.store import open_store
from tests.support import cli
from tests.support.messages import HOUSE
from tests.support.postgres import own_schema


def test_a_gateway_that_lives_but_does_no_work_is_replaced(database, monkeypatch):
    monkeypatch.setattr(lease, "_UNFIT_SECONDS", 0)
    monkeypatch.setattr(lease, "SILENCE_SECONDS", 0.3)
    place, heard = store_path(own_schema(database)), []
    with open_store(place, HOUSE, writer=True) as idle:
        idle.lease.vouch()
        with open_store(place, HOUSE, writer=True, waiting=heard.append) as successor:
            assert successor.lease.predecessor == heard[0]
            successor.commit([], [])
            with pytest.raises(Deposed):
                idle.commit([], [])
            cli.eventually(lambda: idle.lease.lost)
    with open_store(place, HOUSE, writer=True, waiting=heard.append) as last:
        assert last.lease.predecessor is None
