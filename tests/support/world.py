"""The house, the stand-in and four simulated banks in memory, with a record of all that passed.

The rate is 5.00. With SPB_TEST_REFERENCE set, every message must pass the official 5.11 schema.
"""

import json
import os
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

from gateway.config.model import Configuration
from gateway.simulation.banks.bank import Bank
from gateway.simulation.network import Network
from gateway.views.settlement import board, loose_ends
from gateway.views.standing import standing
from gateway.wording import worded
from handlers.book.book import Book
from handlers.clearing_house import ClearingHouse
from handlers.commands import parse_command
from handlers.fingerprint import fingerprint
from handlers.node.step import Event, Inbound, Outbound
from schemas import Codec
from tests.support.house import NAMES, DictStore, configuration, in_words, tags
from tests.support.messages import D2, HOUSE, stamp

ROOMY = {"line_brl": 10**9, "line_usd": 10**9}


@cache
def codec():
    reference = os.environ.get("SPB_TEST_REFERENCE")
    return Codec(Path(reference, "official-xsd", "5.11") if reference else None)


def settling(agents=None, risk=None, house=None, **sections):
    """A configuration in which everyone has a dollar account. `sections` are added as given."""
    accounts = {
        ispb: {"correspondent_bic": f"BANKUS3{n}", "correspondent_account": f"10{n}"}
        | (agents or {}).get(ispb, {})
        for n, ispb in enumerate(NAMES)
    }
    ours = {"correspondent_bic": "HOUSUS33", "correspondent_account": "900"} | (house or {})
    return configuration(accounts, risk, **ours) | sections


def moment(text):
    """From HH:MM on the first day, or a date and a time."""
    return datetime.fromisoformat(stamp(text.replace(" ", "T")))


def lines(outbound, group):
    """The values in each line of a repeating group."""
    found = ElementTree.fromstring(outbound.xml).iterfind(f".//{{*}}{group}")
    return [tuple(e.text for e in line.iter() if not len(e)) for line in found]


class World:
    """With `forgetful`, the house restarts from its store after every call."""

    def __init__(self, start="09:00", *, forgetful=False, **changes):
        self.settings = Configuration.model_validate(settling(**changes))
        self.network = Network(self.settings, moment(start), codec())
        # They join after the opening, and so leave its calls for quotas unanswered.
        for agent in self.settings.agents:
            self.network.banks[agent.ispb] = Bank(
                agent, self.settings.house, codec(), self.house.today
            )
        self.banks, self.central_bank = self.network.banks, self.network.central_bank
        self.log, self.store, self.forgetful = [], DictStore(), forgetful
        self.network.listener = lambda item: self.log.append((self.house.now, item))
        self._trades = 0
        self.restart()

    @property
    def house(self):
        return self.network.house

    def restart(self, **changes):
        self.store.save(self.house.book.take_changes())
        if changes:
            self.settings = Configuration.model_validate(settling(**changes))
        book = Book(self.store)
        book.load(self.store.live())
        self.network.house = ClearingHouse(self.settings, book, codec())
        self.network.advance(self.house.now)

    def until(self, text):
        return self._then(self.network.run_until(moment(text)))

    def jump(self, text):
        """As after downtime."""
        return self._then(self.network.advance(moment(text)))

    def send(self, *messages):
        return self._then(self.network.send(*messages))

    def inject(self, xml, sender, domain="02"):
        """A message written by the test. Returns the house's step; its replies go nowhere."""

        queue = f"QL.RSP.{sender}.{HOUSE}.{domain}"
        step = self.house.receive(Inbound(xml.encode("utf-16-be"), queue))
        self.log += ((self.house.now, item) for item in (*step.events, *step.sent))
        return self._then(in_words(step))

    def command(self, kind, **fields):
        return self._then(
            in_words(self.network.command(parse_command({"type": kind, **fields}))[0])
        )

    def do(self, kind, **fields):
        step = self.command(kind, **fields)
        assert step.outcome == "applied", step.detail
        return step

    def refusal(self, kind, **fields):
        """Why a command is refused, having made sure that it changed nothing."""
        self.store.save(self.house.book.take_changes())
        before, count = dict(self.store.rows), len(self.log)
        step = self.command(kind, **fields)
        self.store.save(self.house.book.take_changes())
        assert (step.outcome, len(self.log)) == ("refused", count + 1), step.detail
        assert self.store.rows == before
        return step.detail

    def trade(self, buyer, seller, usd, rate="5.00", day=D2):
        """An electronic trade, which the banks confirm unless cued not to. Returns our id."""
        self._trades += 1
        terms = {"buyer": buyer, "seller": seller, "usd": usd, "rate": rate, "settles_on": day}
        return self.do("electronic_trade", id=self._trades, **terms).trade

    def otc(self, buyer, seller, usd, rate="5.00", day=D2):
        self.banks[seller].confirms_otc = True
        terms = Decimal(usd), Decimal(rate), date.fromisoformat(day)
        happened = self.send(self.banks[buyer].buy(self.house.agents[seller], *terms))
        return next(x.trade for x in happened if isinstance(x, Event) and x.trade)

    def ask(self, request):
        """The parts of the house's answer."""
        return [x for x in self.send(request)[1:] if getattr(x, "nuop", None) == request.nuop]

    def messages(self, code=None, to=None):
        sent = (x for _, x in self.log if isinstance(x, Outbound) and code in (None, x.code))
        return [x for x in sent if to is None or (x.is_message and x.queue.split(".")[3] == to)]

    def seen(self, code, *names, to=None):
        """These tags of each such message so far."""
        found = [tuple(tags(x).get(name) for name in names) for x in self.messages(code, to)]
        return found if len(names) > 1 else [values[0] for values in found]

    def times(self, code):
        return [f"{at:%m-%d %H:%M}" for at, x in self.log if getattr(x, "code", None) == code]

    def orders(self, kind="usd_payment"):
        return [json.loads(x.xml) for x in self.messages(kind)]

    def paid_out(self):
        """Reais that reached each bank, and dollars ordered for it."""
        reais = self.seen("LDL0005R2", "ISPBIFCredtd", "VlrLanc")
        dollars = [(order["agent"], order["amount"]) for order in self.orders()]
        return [
            (currency, agent, Decimal(amount))
            for currency, payments in (("BRL", reais), ("USD", dollars))
            for agent, amount in payments
        ]

    def events(self, name):
        return [worded(x.text) for _, x in self.log if isinstance(x, Event) and x.name == name]

    def status(self, trade):
        return self.house.book.trades.get(trade).status

    def flags(self, trade):
        return tuple(map(worded, self.house.book.trades.get(trade).flags))

    def agent(self, ispb, *keys):
        row = next(row for row in standing(self.house)["agents"] if row["agent"] == ispb)
        return tuple(row[key] for key in keys) if len(keys) > 1 else row[keys[0]]

    def positions(self):
        rows = standing(self.house)["positions"]
        return {(r["agent"], r["settles_on"]): (Decimal(r["brl"]), Decimal(r["usd"])) for r in rows}

    def due(self, ispb, day=D2):
        rows = board(self.house, self.house.book.sessions.get(day))["agents"]
        return next(row for row in rows if row["agent"] == ispb)

    def loose_ends(self):
        return loose_ends(self.house)

    def is_flat(self):
        ends = self.loose_ends()
        return not (ends["ledger"] or ends["transfers"])

    def fingerprint(self):
        return fingerprint(self.house)

    def _then(self, result):
        if self.forgetful:
            self.restart()
        return result
