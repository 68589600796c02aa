"""Collateral by message, recorded under another system's numbers."""

import json
import re
from decimal import Decimal

from gateway.captures.masking import Mask
from handlers.commands import Command, write_command
from handlers.node.step import Outbound
from tests.support.captures import as_text
from tests.support.messages import HOUSE, A
from tests.support.world import World, codec, settling


def recorded(world):
    for at, item in world.log:
        line = {"at": at.isoformat()}
        if isinstance(item, Command):
            yield line | {"command": json.loads(write_command(item))}
        elif isinstance(item, Outbound) and item.is_message and HOUSE in item.queue:
            sent = item.queue.split(".")[2] == HOUSE
            yield line | {"direction": "out" if sent else "in", "xml": item.xml}


def test_the_numbers_inside_an_offers_answer_are_mapped(replay):
    world = World()
    alfa = world.banks[A]
    world.send(alfa.offer("BRL", Decimal(700)), alfa.offer("USD", Decimal(30)))
    world.send(alfa.withdraw("BRL", Decimal(5)))
    world.send(alfa.ask_holdings())
    text = re.sub(r"(<NumCtrl(?:Acte)?LDL(?:Or)?>)(\d+)", r"\1X\2", as_text(recorded(world)))
    text = re.sub(r'(<NumRefSWIFT>|"reference": )(\d+)', r"\g<1>77\2", text)
    settings = settling()
    changes = {
        key: settings["house"][key] for key in ("correspondent_bic", "correspondent_account")
    }
    lines = list(map(json.loads, text.splitlines()))
    assert "LDL1012R1" in text
    replay(lines, "--compare", status=0, **changes)


def test_a_masked_capture_names_no_holder_and_stays_valid():
    bond = {"code": "100000", "price_brl": 800, "haircut": 0}
    world = World(collateral={"bonds": [bond]})
    request = world.banks[A].withdraw(world.house.bonds["100000"], Decimal(1))
    masked = Mask(world.settings, b"key").line({"direction": "in", "xml": request.xml})["xml"]
    [line] = (message := codec().decode(masked).message).Grupo_LDL1006_Atv
    assert line.CodTitlar == message.ISPBIF != A
    assert line.Grupo_LDL1006_SEL[0].CtCes != world.house.agents[A].sisbacen_code
