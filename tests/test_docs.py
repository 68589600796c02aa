"""The manual against the product. Pages with examples have tests beside their packages."""

import re
from pathlib import Path

import pytest
import typer.main

from gateway.cli import app
from gateway.config.model import CentralBankSettings, HouseConfiguration
from handlers import settings
from handlers.commands import COMMANDS
from schemas.errors import ECAM
from tests.support import cli

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
ARCHITECTURE = "docs/develop/architecture.md"


def text(name):
    return (ROOT / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_every_link_leads_somewhere(page):
    for target in re.findall(r"\]\(([^)]+)\)", text(page)):
        name, _, anchor = target.partition("#")
        linked = page.parent / name if name else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.+)", text(linked), re.M)
            anchors = [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
            assert anchor in anchors, target


def test_the_index_lists_every_page():
    pages = [page.relative_to(ROOT / "docs").as_posix() for page in ROOT.glob("docs/*/*.md")]
    assert [page for page in pages if f"]({page})" not in text("docs/README.md")] == []


def test_the_architecture_page_shows_the_folders_that_exist():
    [tree] = re.findall(r"## The folders\s+```text\n(.*?)```", text(ARCHITECTURE), re.S)
    shown, parents = set(), []
    for indent, name in re.findall(r"^( *)(\w+)/", tree, re.M):
        parents[len(indent) // 2 :] = [name]
        shown.add(ROOT.joinpath(*parents))
    named = {ROOT / path for path in re.findall(r"`(\w+/[\w/.]*)`", text(ARCHITECTURE))}
    assert [path for path in shown | named if not path.exists()] == []
    for package in ("gateway", "handlers", "risk", "schemas"):
        assert {path.parent for path in ROOT.glob(f"{package}/*/__init__.py")} <= shown


def test_every_setting_command_option_and_code_is_documented():
    sections = [HouseConfiguration, settings.RiskSettings, settings.Agent]
    sections += [settings.CalendarSettings, CentralBankSettings, settings.Codes]
    sections += [settings.CollateralSettings, settings.Bond, settings.ElectronicSettings]
    sections += [settings.SettlementSettings, settings.Correspondent, settings.Intermediary]
    manual = "".join(map(text, PAGES))
    commands = typer.main.get_command(app).commands
    for group in [c for c in commands.values() if hasattr(c, "commands")]:
        commands |= {f"{name} ": command for name, command in group.commands.items()}
    flags = {flag for c in commands.values() for p in c.params for flag in p.opts if "--" in flag}
    for names, page in (
        (
            [f"`{key}`" for model in sections for key in model.model_fields],
            text("docs/reference/configuration.md"),
        ),
        ([f"`{name}`" for name in COMMANDS], text("docs/reference/commands.md")),
        (list(ECAM), text("docs/start/test-network.md")),
        ([*map(str.strip, commands), *flags], manual),
    ):
        assert [name for name in names if name not in page] == []


@pytest.mark.parametrize(
    ("page", "result"),
    [("start/replay.md", "3 contracted, 1 rejected"), ("rules/risk.md", "R$ 225,500.00")],
)
def test_a_pages_commands_run(tmp_path, page, result):
    [block] = re.findall(r"```sh\n(.*?)```", text(f"docs/{page}"), re.S)
    for line in block.replace("\\\n", "").splitlines():
        done = cli.run(*line.split()[1:], cwd=tmp_path)
    assert result in done.stdout


def test_the_readmes_excerpt_is_what_the_demo_prints():
    [excerpt] = re.findall(r"```text\n(.*?)```", text("README.md"), re.S)
    assert excerpt in cli.run("demo").stdout


def test_the_overview_shows_what_its_commands_print(tmp_path):
    page, printed = text("docs/start/overview.md"), []
    for line in "".join(re.findall(r"```sh\n(.*?)```", page, re.S)).splitlines():
        printed += cli.call(*line.split()[1:], cwd=tmp_path).stdout.splitlines()
    shown = "".join(re.findall(r"```text\n(.*?)```", page, re.S)).splitlines()
    assert shown
    assert [line for line in shown if line not in printed] == []
