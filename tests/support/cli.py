"""Running `spb-gateway` as a user does, and writing the files that it reads."""

import contextlib
import io
import json
import os
import subprocess
import sys
import time
from unittest import mock

COMMAND = [sys.executable, "-m", "gateway"]
# A developer's own settings must not send a test to their broker or store.
ENVIRONMENT = {key: value for key, value in os.environ.items() if not key.startswith("SPB_")}


def run(*arguments, cwd=None, status=0, text=True):
    command = [*COMMAND, *map(str, arguments)]
    done = subprocess.run(command, cwd=cwd, env=ENVIRONMENT, capture_output=True, text=text)
    assert "Traceback" not in str(done.stderr), done.stderr
    assert done.returncode == status, (done.stdout, done.stderr)
    return done


def call(*arguments, cwd=None, status=0):
    """Like `run`, in this process, which saves the interpreter's start."""
    from gateway.cli import main

    streams = [io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2)]
    with (
        mock.patch.object(sys, "argv", ["spb-gateway", *map(str, arguments)]),
        mock.patch.dict(os.environ, ENVIRONMENT, clear=True),
        mock.patch("logging.root.handlers", []),
        contextlib.chdir(cwd or "."),
        contextlib.redirect_stdout(streams[0]),
        contextlib.redirect_stderr(streams[1]),
    ):
        try:
            main()
            code = 0
        except SystemExit as ending:
            code = ending.code or 0
    out, err = (stream.buffer.getvalue().decode() for stream in streams)
    assert code == status, (out, err)
    return subprocess.CompletedProcess(arguments, code, out, err)


def toml(configuration):
    lines = []
    for name, section in configuration.items():
        for values in section if isinstance(section, list) else [section]:
            lines.append(f"[[{name}]]" if isinstance(section, list) else f"[{name}]")
            lines += (f"{key} = {json.dumps(v, ensure_ascii=False)}" for key, v in values.items())
    return "\n".join(lines) + "\n"


def eventually(check, seconds=30):
    """The first true result of `check`."""
    deadline = time.monotonic() + seconds
    while not (result := check()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.02)
    return result
