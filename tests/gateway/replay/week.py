"""Five days on the simulated network, as the logs that its parties would have kept."""

import re
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from gateway.cli.start import starter_text
from gateway.config import parse_settings
from gateway.simulation.network import Network
from gateway.terminal.options import CONFIG_FILE
from handlers.commands import parse_command
from handlers.node.queues import receiver_of, sender_of
from handlers.node.step import Outbound

HOUSE, ALFA, BETA, GAMA = "60934221", "11111111", "22222222", "33333333"
MON, TUE, WED, THU, FRI = (date(2026, 10, 19) + timedelta(days=n) for n in range(5))


class Line(NamedTuple):
    at: datetime
    code: str
    ends: tuple[str, str]
    xml: str

    def tag(self, name):
        return re.search(f"<{name}>([^<]*)", self.xml)[1]

    def changed(self, **tags):
        xml = self.xml
        for name, value in tags.items():
            xml = re.sub(f"<{name}>[^<]*", f"<{name}>{value}", xml)
        return self._replace(xml=xml)


def at(day, clock):
    return datetime.fromisoformat(f"{day}T{clock}")


@cache
def week(late=None):
    """`late` is the currency that Gama pays late on Thursday, or a cure that needs a deposit."""
    settings = parse_settings(starter_text(), CONFIG_FILE)
    network = Network(settings, at(MON, "05:00"), banks=settings.agents)
    alfa, beta, gama = banks = list(network.banks.values())
    lines = []

    def hear(item):
        if isinstance(item, Outbound) and item.is_message:
            ends = sender_of(item.queue), receiver_of(item.queue)
            lines.append(Line(network.house.now, item.code, ends, item.xml))

    def trade(day, clock, buyer, seller, usd, rate, settles_on):
        network.run_until(at(day, clock))
        network.send(buyer.buy(seller.agent, Decimal(usd), Decimal(rate), settles_on))

    def command(day, clock, **fields):
        network.run_until(at(day, clock))
        network.command(parse_command(fields))

    def match(day, clock, name, buyer, seller, usd, settles_on):
        terms = {"usd": usd, "rate": "5.4200", "settles_on": settles_on}
        command(day, clock, type="electronic_trade", id=name, buyer=buyer, seller=seller, **terms)

    network.listener = hear
    for bank in banks:
        bank.confirms_otc = True
    trade(MON, "09:00", alfa, beta, 2_000_000, "5.4100", WED)
    trade(MON, "09:30", beta, gama, 300_000, "5.4000", MON)
    match(MON, "14:00", "M1", BETA, ALFA, 500_000, TUE)
    trade(MON, "15:00", beta, gama, 9_000_000, "5.4100", WED)  # Gama cannot cover it.
    buyer, seller = (beta, gama) if late == "usd" else (gama, beta)
    trade(TUE, "09:10", buyer, seller, 700_000, "5.4150", THU)
    match(TUE, "11:30", "M2", ALFA, BETA, 400_000, WED)
    trade(TUE, "16:00", beta, alfa, 1_000_000, "5.4050", THU)
    trade(WED, "09:20", alfa, beta, 250_000, "5.4120", WED)
    if late == "cure":
        trade(WED, "11:00", gama, beta, 2_500_000, "5.4100", FRI)
        command(WED, "11:11", type="deposit", agent=GAMA, amount=5_000_000)
        network.run_until(at(WED, "12:00"))
        beta.misses = 1
    match(WED, "13:30", "M3", ALFA, BETA, 600_000, FRI)
    trade(WED, "15:00", alfa, beta, 150_000, "5.4080", THU)
    network.run_until(at(THU, "10:00"))
    if late in ("brl", "usd"):
        setattr(gama, f"pays_{late}", False)
    network.run_until(at(THU, "14:40"))
    network.send(*gama.catch_up())
    gama.pays_brl = gama.pays_usd = True
    network.run_until(at(FRI, "19:00"))
    return tuple(lines)


def side(lines, ispb, since=datetime.min, until=datetime.max):
    return [line for line in lines if ispb in line.ends and since <= line.at <= until]


def write(path, lines):
    ordered = sorted(lines, key=lambda line: line.at)
    path.write_text("".join(f"{x.at:%Y-%m-%d %H:%M:%S} INFO mq {x.xml}\n" for x in ordered))
    return path
