"""A message is declared once, and a declaration with a gap is refused before it is used."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from schemas import catalogue
from schemas import types as t
from schemas.catalogue import MESSAGES
from schemas.model import Message, Role
from tests.support import cli
from tools.declarations import faults
from tools.generate import ROOT

DECLARATION = '''

class LDL0998(Message):
    """A bank asks for a notice."""

    senders = (Role.BANK,)
    summary = "asks for a notice of {DtRef}"

    DtRef: t.Date


class LDL0999(Message):
    """The notice."""

    senders = (Role.HOUSE,)
    summary = "the notice of {DtRef}"
    paired_by = ("DtRef",)
    own_numbers = ("NumCtrlLDL",)

    NumCtrlLDL: t.ControleIF
    DtRef: t.Date
'''
HANDLER = """
def on_request(house, document):
    nuop = house.new_nuop()
    notice = MESSAGES["LDL0999"](NumCtrlLDL=nuop[8:], DtRef=document.message.DtRef)
    house.send(notice, document.header.IdentdEmissor, nuop)


"""
ROUTES = "_ROUTES: dict[str, Handler] = {\n"
CASE = """
cases:
  - case: notice
    title: A bank gets the notice that it asks for
    cites: Catalogue, LDL0998
    steps:
      - {send: LDL0998, from: alfa, to: house, DtRef: 2026-10-22}
      - {expect: LDL0999, from: house, to: alfa, DtRef: 2026-10-22}
"""
USE = """
from datetime import datetime
from gateway.config import load_settings
from gateway.replay.pairing import subject_of
from gateway.views.narration import Narrator
from pathlib import Path
from schemas import Document, Header
from schemas.catalogue import MESSAGES

tags = {"IdentdEmissor": "60934221", "IdentdDestinatario": "11111111", "DomSist": "SPB01",
        "NUOp": "60934221202610200000001", "NumCtrlLDL": "1", "DtRef": "2026-10-22"}
narrator = Narrator(load_settings(Path("gateway/config/starter.toml")))
print(narrator.message(datetime.now(), Document(Header(**tags), MESSAGES["LDL0999"](**tags), {})))
print(subject_of("LDL0999", tags, "60934221"))
"""


def test_a_new_message_takes_a_declaration_a_handler_a_route_and_a_case(tmp_path):
    for folder in ("gateway", "handlers", "risk", "schemas", "tools"):
        shutil.copytree(ROOT / folder, tmp_path / folder)

    def python(*arguments):
        options = {"cwd": tmp_path, "env": cli.ENVIRONMENT, "text": True}
        return subprocess.check_output([sys.executable, *arguments], **options)

    with (tmp_path / "schemas/catalogue/timetable.py").open("a") as module:
        module.write(DECLARATION)
    routing = tmp_path / "handlers/clearing_house.py"
    routed = f'{HANDLER}{ROUTES}    "LDL0998": on_request,\n'
    routing.write_text(routing.read_text().replace(ROUTES, routed))
    (tmp_path / "case.yaml").write_text(CASE)
    (tmp_path / "docs/reference").mkdir(parents=True)

    python("-m", "tools.generate")
    for name in ("messages.md", "asyncapi.json"):
        assert "LDL0999" in (tmp_path / "docs/reference" / name).read_text(encoding="utf-8")
    run = json.loads(python("-m", "gateway", "certify", "--scenarios", "case.yaml", "--json"))
    assert [case["status"] for case in run["cases"]] == ["passed"]
    told, subject = python("-c", USE).splitlines()
    assert told.endswith("the notice of 2026-10-22")
    assert subject == "LDL0999 to 11111111 with DtRef 2026-10-22"


def test_every_declaration_is_complete():
    assert [fault for model in MESSAGES.values() for fault in faults(model)] == []


def test_every_module_of_the_catalogue_is_listed():
    modules = {path.stem for path in Path(catalogue.__file__).parent.glob("[a-z]*.py")}
    assert {model.__module__.rpartition(".")[2] for model in MESSAGES.values()} == modules


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"__doc__": None}, "needs a docstring"),
        ({"summary": None}, "needs a `summary`"),
        ({"summary": "of {DtLiquid}"}, "quotes DtLiquid"),
        ({"paired_by": None}, "needs `paired_by`"),
        ({"paired_by": ("DtLiquid",)}, "DtLiquid, which is not one of its tags"),
        ({"own_numbers": ("DtRef",)}, "DtRef needs a line in NUMBER_SERIES"),
        ({"__annotations__": {"DtRef": t.Date, "DtNova": t.Date}}, "DtNova needs a line"),
    ],
)
def test_an_incomplete_declaration_is_named_with_its_gap(change, fault):
    whole = {
        "__module__": __name__,
        "__doc__": "A notice.",
        "__annotations__": {"DtRef": t.Date},
        "senders": (Role.HOUSE,),
        "summary": "the notice of {DtRef}",
        "paired_by": ("DtRef",),
    }
    body = {name: value for name, value in (whole | change).items() if value is not None}
    [found] = faults(type("LDL0999", (Message,), body))
    assert found.startswith("LDL0999: ")
    assert fault in found
