"""One broker and one PostgreSQL for a whole run, however many workers pytest-xdist starts.

The first process lends them: it starts each when a worker first asks, and stops it at the end.
"""

import os
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from tests.support.broker import NoBroker, find_broker
from tests.support.postgres import NoPostgres, find_postgres

_DESK = "SPB_TEST_SERVERS"


@contextmanager
def _broker_url():
    with find_broker() as broker:
        yield broker.url


_FINDERS = {"broker": _broker_url, "postgres": find_postgres}


@contextmanager
def lending():
    if _DESK in os.environ:  # A worker.
        yield
        return
    with tempfile.TemporaryDirectory(prefix="spb-servers-") as desk:
        os.environ[_DESK], over = desk, threading.Event()
        lenders = [threading.Thread(target=_lend, args=(Path(desk), n, over)) for n in _FINDERS]
        for lender in lenders:
            lender.start()
        try:
            yield
        finally:
            over.set()
            for lender in lenders:
                lender.join()
            del os.environ[_DESK]


def borrow(name):
    """The server's URL."""
    desk = Path(os.environ[_DESK])
    (desk / f"{name}.wanted").touch()
    while not (desk / name).exists():
        time.sleep(0.05)
    found, _, text = (desk / name).read_text().partition(" ")
    return text if found == "at" else unavailable(text)


def unavailable(reason):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(str(reason))


@contextmanager
def required(server):
    """Start a server of the test's own, or skip the test."""
    with ExitStack() as stack:
        try:
            started = stack.enter_context(server)
        except (NoBroker, NoPostgres) as reason:
            unavailable(reason)
        yield started


def _lend(desk, name, over):
    while not (desk / f"{name}.wanted").exists():
        if over.wait(0.1):
            return
    with ExitStack() as stack:
        try:
            answer = f"at {stack.enter_context(_FINDERS[name]())}"
        except Exception as reason:  # Whatever it is, a worker is waiting to hear.
            answer = f"no {reason}"
        (desk / f"{name}.answer").write_text(answer)
        (desk / f"{name}.answer").rename(desk / name)
        over.wait()
