from contextlib import closing

import pytest

from tests.support.network import Network
from tests.support.proxy import Proxy


@pytest.fixture
def net(broker, tmp_path):
    with closing(Network(broker.url, tmp_path)) as network:
        yield network


@pytest.fixture
def proxy(broker):
    with closing(Proxy(broker.url)) as relay:
        yield relay
