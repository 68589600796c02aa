"""What `--amqp` accepts."""

import pytest

from gateway.broker.urls import address, nodes, parse_url
from gateway.errors import Unusable
from gateway.terminal.options import brokers_in_environment

URL = "amqp://me:s3cret@127.0.0.1/"


@pytest.mark.parametrize(
    ("given", "message"),
    [
        *((f"{URL}?heartbeat={x}", "whole seconds") for x in ("10s", "", "-1", "1.5", "65535")),
        (f"{URL}?heartbeat=5&heartbeat=0", "given twice"),
        (f"{URL}?heartbeat=5?timeout=9", "whole seconds"),
        (f"{URL}?HeartBeat=5", "did you mean heartbeat"),
        (f"{URL}?heartbeat_interval=5", "did you mean heartbeat"),
        (f"{URL}?timeout=1m", "whole seconds"),
        (f"{URL}?auth=kerberos", "plain or external"),
        (f"{URL}?happy_eyeballs_delay=soon", "seconds"),
        (f"{URL}#heartbeat=5", "expected a URL"),
        ("amqp://me:12?s3cret@127.0.0.1/", "unknown"),
        (f"{URL},{URL}", "repeat --amqp"),
        ([URL, "127.0.0.2"], "expected a URL"),
        ([f"{URL}?heartbeat=10s", URL], "whole seconds"),
        ([URL, f"{URL}test"], "different virtual hosts"),
    ],
)
def test_a_url_that_would_be_misread_is_refused(given, message):
    with pytest.raises(Unusable, match=message) as caught:
        parse_url(given)
    assert "s3cret" not in str(caught.value)


def test_each_node_keeps_its_own_login_and_parameters():
    url = parse_url([URL, "amqp://you:p%40s%26s+%25@127.0.0.2:5673/%2F?heartbeat=7&name=a%26b"])
    assert [(n.host, n.password, dict(n.query)) for n in nodes(url)] == [
        ("127.0.0.1", "s3cret", {"heartbeat": "2"}),
        ("127.0.0.2", "p@s&s+%", {"heartbeat": "7", "name": "a&b"}),
    ]
    assert address(url) == "amqp://127.0.0.1/, amqp://127.0.0.2:5673/%2F"


def test_the_variable_may_list_nodes_and_hold_a_path_with_a_space(monkeypatch):
    monkeypatch.setenv("SPB_AMQP_URL", f"{URL}?cafile=my files/a.crt, {URL} {URL}")
    assert brokers_in_environment() == [f"{URL}?cafile=my files/a.crt", URL, URL]
