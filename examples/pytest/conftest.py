"""A `sandbox` fixture to copy into your own tests. See docs/start/sandbox.md.

It needs only pytest, and `spb-gateway` on the PATH, which may be in another virtual environment.
With SPB_AMQP_URL set, the queues are on that broker.
"""

import json
import os
import re
import secrets
import subprocess
import time
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import pytest

OPTIONS = ["--clock", "2026-10-20T09:00", "--bank", "11111111"]


class Sandbox:
    def __init__(self, url, token):
        self.url, self.token = url, token

    def get(self, path):
        """Any route under /api, like "/positions"."""
        return self._call(f"/api{path}", None)

    def post(self, path, **body):
        """A route under /api/sandbox, like "/clock"."""
        return self._call(f"/api/sandbox{path}", json.dumps(body, default=str).encode())

    def take(self, queue):
        return [message["xml"] for message in self.post(f"/queues/{queue}/take")["messages"]]

    def _call(self, path, data):
        request = Request(self.url + path, data, {"Authorization": f"Bearer {self.token}"})
        try:
            with build_opener(ProxyHandler({})).open(request, timeout=60) as response:
                return json.load(response)
        except HTTPError as error:
            raise AssertionError(f"{path}: {error.code} {error.read().decode()}") from None


@pytest.fixture(scope="session")
def running_sandbox(tmp_path_factory):
    token, log = secrets.token_hex(16), tmp_path_factory.mktemp("sandbox") / "sandbox.log"
    command = ["spb-gateway", "sandbox", "--http", "127.0.0.1:0", *OPTIONS]
    with log.open("w") as stream:
        process = subprocess.Popen(
            command, stderr=stream, env=os.environ | {"SPB_HTTP_TOKEN": token}
        )
    try:
        deadline = time.monotonic() + 60
        while "ready:" not in (text := log.read_text()):
            assert process.poll() is None and time.monotonic() < deadline, text
            time.sleep(0.05)
        yield Sandbox(re.search(r"the console is at (\S+)/", text)[1], token)
    finally:
        process.terminate()
        process.wait()


@pytest.fixture
def sandbox(running_sandbox):
    """One process serves every test, and each starts from a reset."""
    running_sandbox.post("/reset")
    return running_sandbox
