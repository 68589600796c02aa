import json
from pathlib import Path

import pytest

from tests.support import cli
from tests.support.captures import as_text, replies
from tests.support.house import configuration


@pytest.fixture
def replay(tmp_path):
    """Replays lines, a file's bytes or a path, and adds `summary` and `sent` to the result."""

    def run(capture, *options, status=0, **changes):
        if not isinstance(capture, Path):
            content = capture if isinstance(capture, bytes) else as_text(capture).encode()
            (tmp_path / (capture := "day.jsonl")).write_bytes(content)
        (tmp_path / "house.toml").write_text(cli.toml(configuration(**changes)))
        files = ("--out", "out.jsonl", "--summary", "summary.json")
        done = cli.call("replay", capture, *files, *options, cwd=tmp_path, status=status)
        if status < 2:
            done.summary = json.loads((tmp_path / "summary.json").read_text())
            done.sent = list(replies(tmp_path / "out.jsonl"))
        return done

    return run
