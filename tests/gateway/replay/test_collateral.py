"""Collateral by message, recorded under another system's numbers."""

import json
import re
from decimal import Decimal

from handlers.commands import Command, write_command
from handlers.node.step import Outbound
from tests.support.captures import as_text
from tests.support.messages import HOUSE, A
from tests.support.world import World, settling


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
