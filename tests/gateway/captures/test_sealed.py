import base64
import re

import pytest

from tests.support import cli
from tests.support.captures import as_text, contracted
from tests.support.envelopes import changed, file_everyone, sealed
from tests.support.house import configuration
from tests.support.messages import BC, HOUSE, A, B, Deal

DAY = contracted(Deal())
ROUTES = [(BC, HOUSE), (BC, HOUSE), (HOUSE, BC), (BC, HOUSE), (HOUSE, A), (HOUSE, B)]
ONLY = ("--only", "CAM0008,BMC0005")


@pytest.fixture
def bodies(tmp_path):
    holders = file_everyone(tmp_path / "keys", [HOUSE, BC, A, B])
    settings = configuration() | {"security": {"certificates": "keys"}}
    (tmp_path / "house.toml").write_text(cli.toml(settings))
    return [
        sealed(
            item["xml"].encode("utf-16-be"),
            *(holders[ispb, "MES01" if BC in route else "SPB01"] for ispb in route),
        )
        for item, route in zip(DAY, ROUTES, strict=True)
    ]


def write(path, bodies):
    path.write_text(
        as_text(
            {
                "at": item["at"],
                "direction": item["direction"],
                "body_base64": base64.b64encode(body).decode(),
            }
            for item, body in zip(DAY, bodies, strict=True)
        )
    )


def test_sealed_lines_and_sealed_files_replay(bodies, tmp_path):
    write(tmp_path / "day.jsonl", bodies)
    (tmp_path / "day").mkdir()
    for number, body in enumerate(bodies):
        (tmp_path / "day" / f"{number}.bin").write_bytes(body)
    for capture in ("day.jsonl", "day"):
        assert "3 same, 0 different" in cli.call("replay", capture, *ONLY, cwd=tmp_path).stdout
    assert "6 valid" in cli.call("validate", "day", cwd=tmp_path).stdout


def test_a_forged_or_unsigned_input_is_refused_as_it_would_be_live(bodies, tmp_path):
    unsigned = DAY[1]["xml"].encode("utf-16-be")
    write(tmp_path / "day.jsonl", [changed(bodies[0], 400), unsigned, *bodies[2:]])
    said = cli.call("replay", "day.jsonl", cwd=tmp_path, status=1).stderr.splitlines()
    assert [("EGEN99" in text, text[:11]) for text in said[:2]] == [
        (True, "day.jsonl:1"),
        (True, "day.jsonl:2"),
    ]


def test_without_the_keys_the_cause_is_named(bodies, tmp_path):
    write(tmp_path / "day.jsonl", bodies)
    (tmp_path / "house.toml").write_text(cli.toml(configuration()))
    said = cli.call("replay", "day.jsonl", cwd=tmp_path, status=1).stderr.splitlines()
    assert all("security.certificates" in text for text in said)
    assert sum(int(re.search(r"(\d+) times in all|$", text)[1] or 1) for text in said) == 6
