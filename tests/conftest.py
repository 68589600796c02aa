import os
from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import settings

from gateway.store.location import store_path
from tests.support import servers
from tests.support.broker import Broker
from tests.support.postgres import own_database, own_schema

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    config.addinivalue_line("markers", "broker: CI runs it on RabbitMQ 3, and again on 4")
    config.addinivalue_line("markers", "cluster: starts three nodes, and only of RabbitMQ 4")
    stack = ExitStack()
    config.add_cleanup(stack.close)
    stack.enter_context(servers.lending())


@pytest.fixture(scope="session")
def broker():
    """Shared by every test, so never to be stopped."""
    return Broker(servers.borrow("broker"))


@pytest.fixture(scope="session")
def database():
    with own_database(servers.borrow("postgres")) as url:
        yield url


@pytest.fixture(params=["sqlite", "postgresql"])
def new_store(request, tmp_path_factory):
    """Makes places for stores. A test that asks for it runs once with each database."""
    if request.param == "sqlite":
        return lambda: tmp_path_factory.mktemp("store") / "house.db"
    database = request.getfixturevalue("database")
    return lambda: store_path(own_schema(database))


@pytest.fixture(scope="session")
def reference():
    """The folder with Banco Central's schemas and the reference data, which we do not ship."""
    folder = os.environ.get("SPB_TEST_REFERENCE")
    if not folder:
        pytest.skip("set SPB_TEST_REFERENCE to compare with the official files")
    return Path(folder)
