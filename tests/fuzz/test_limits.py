"""The limits in docs/operate/security.md, each under a memory cap."""

import json
import signal
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from tests.fuzz.capped import HEADROOM_BYTES, cap
from tests.support import cli
from tests.support.house import FROM_BC, queue_of
from tests.support.messages import BC, A, echo
from tests.support.network import ERRORS_TO_BC, Network, notices_to

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the cap is set through /proc")

REFUSALS = {
    "body": "EGEN0085: 40000000 bytes, over the limit of 2170880",
    "sealed body": "EGEN0085: 40000588 bytes, over the limit of 2171484",
    "BCMSG": "over the limit of 2768",
    "SISMSG": "over the limit of 30000",
    "USERMSG": "over the limit of 1048576",
    "elements": "EGEN0043",
    "attributes": "EGEN0043",
    "depth": "EGEN0001: malformed XML: Excessive depth in document: 256",
    "unsigned depth": "EGEN9901",
    "entities": "DTDs and entities are not allowed",
    "command": "16384",
    "command depth": "JSON",
    "configuration": "larger than 1 MB",
    "configuration depth": "not valid TOML",
    "certificate": "larger than 1 MB",
    "file to seal": "larger than 64 MB",
    "file to open": "larger than 64 MB",
    "capture line": "longer than 8388608 characters",
    "capture document": "longer than 1085440 characters",
    "capture dictionary": "cannot be read",
    "capture depth": "nesting",
    "the cap itself": "holds",
}


def test_input_past_a_limit_is_refused_within_the_cap(tmp_path):
    command = [sys.executable, "-m", "tests.fuzz.capped", tmp_path]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    said = json.loads(done.stdout)
    assert {name: said[name] for name, text in REFUSALS.items() if text not in said[name]} == {}


def test_a_backlog_larger_than_the_cap_is_answered_in_full(broker, tmp_path):
    size = 2_200_000
    count = HEADROOM_BYTES // size + 10
    with closing(Network(broker.url, tmp_path)) as net:
        net.channel.queue_declare(net.own(FROM_BC), durable=True)  # Classic, which is cheaper.
        gateway = net.start().ready()
        net.send(echo(), queue_of(A))
        net.take(notices_to(A))  # Its threads have started.
        cap(gateway.process.pid)
        gateway.process.send_signal(signal.SIGSTOP)
        for number in range(count):
            net.channel.basic_publish("", net.own(FROM_BC), bytes([number]) * size)
        gateway.process.send_signal(signal.SIGCONT)

        reports = {}

        def all_answered():
            reports.update(
                {report["NUOp"]: report["ErroGEN"] for report in net.drain(ERRORS_TO_BC)}
            )
            return len(reports) == count

        cli.eventually(all_answered, 120)
        assert set(reports.values()) == {"EGEN0085"}
        for number in range(1, 111):
            net.send(echo(BC, number, "MES01"))
        gateway.logged("read 4 at a time").logged("at full speed again")
