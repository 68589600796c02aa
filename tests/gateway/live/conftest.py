import os
from contextlib import ExitStack, closing

import pytest

from tests.support.broker import NoBroker, find_broker
from tests.support.network import Network
from tests.support.proxy import Proxy


@pytest.fixture(scope="session")
def broker():
    with ExitStack() as stack:
        try:
            found = stack.enter_context(find_broker())
        except NoBroker as reason:
            (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(str(reason))
        yield found


@pytest.fixture
def net(broker, tmp_path):
    with closing(Network(broker.url, tmp_path)) as network:
        yield network


@pytest.fixture
def proxy(broker):
    with closing(Proxy(broker.url)) as relay:
        yield relay
