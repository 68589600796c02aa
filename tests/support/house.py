"""A clearing house in memory, over a store that it can restart from.

At the default rate of 5.00, each US$ 1m held two days ahead needs R$ 1,000,000 for collateral
adequacy (20%) and R$ 500,000 of collateral to link (10%).
"""

from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from functools import cache
from xml.etree import ElementTree

from gateway.config.model import Configuration
from gateway.views.standing import summarise
from gateway.wording import worded
from handlers.book.book import Book
from handlers.clearing_house import ClearingHouse
from handlers.commands import parse_command
from handlers.fingerprint import fingerprint
from handlers.node.step import Inbound
from schemas.codec import Codec
from tests.support import messages
from tests.support.messages import BC, HOUSE, HOUSE_CNPJ, A, B, C, D, cnpj, stamp

FROM_BC = f"QL.RSP.{BC}.{HOUSE}.02"
NAMES = {A: "Alfa", B: "Beta", C: "Gama", D: "Delta"}

_codec = cache(Codec)  # Compiling the schemas takes longer than most tests.


def configuration(agents=None, risk=None, calendar=None, **house):
    """Settings as a TOML file would give them. `agents` holds the keys to change, by ISPB."""
    return {
        "house": {"ispb": HOUSE, "cnpj": HOUSE_CNPJ, "sisbacen_code": 99999, **house},
        "risk": {"market_rate": "5.00", **(risk or {})},
        "calendar": calendar or {},
        "agents": [
            {
                "name": name,
                "ispb": ispb,
                "cnpj": cnpj(ispb),
                "sisbacen_code": 1001 + place,
                "limit_usd": 20_000_000,
                "first_limit_usd": 10_000_000,
                "collateral_brl": 100_000_000,
                **(agents or {}).get(ispb, {}),
            }
            for place, (ispb, name) in enumerate(NAMES.items())
        ],
    }


def queue_of(ispb, suffix="01"):
    return f"QL.REQ.{ispb}.{HOUSE}.{suffix}"


def tags(outbound):
    """Every value in an outbound message, header included. A CodErro is under `tag@`."""
    found = {}
    for element in ElementTree.fromstring(outbound.xml).iter():
        name = element.tag.partition("}")[2]
        if not len(element):
            found[name] = element.text or ""
        if "CodErro" in element.attrib:
            found[f"{name}@"] = element.attrib["CodErro"]
    return found


def decisions(step):
    """The RegOpCaml and IndrActe of each CAM0008 in a step."""
    sent = [tags(outbound) for outbound in step.sent if outbound.code == "CAM0008"] if step else []
    return [(int(decision["RegOpCaml"]), decision["IndrActe"]) for decision in sent]


def codes(step):
    return [outbound.code for outbound in step.sent] if step else []


def in_words(step):
    if step:
        step.detail = worded(step.detail)
        step.events[:] = (event._replace(text=worded(event.text)) for event in step.events)
    return step


class DictStore:
    def __init__(self):
        self.rows = {}

    def save(self, rows):
        self.rows.update(((row.kind, row.key), row) for row in rows)

    def live(self):
        # Backwards, since a database promises no order.
        return [row for row in reversed(self.rows.values()) if not row.retired]

    def retired(self, kind, key):
        row = self.rows.get((kind, key))
        return row.value if row and row.retired else None


class Rig:
    """Drives a house as a gateway does. With `forgetful`, it restarts after every input."""

    def __init__(self, start="09:00", *, forgetful=False, **changes):
        self.store = DictStore()
        self.sent = []
        self.forgetful = forgetful
        self.settings = Configuration.model_validate(configuration(**changes))
        self.restart()
        self.at(start)

    def restart(self, **changes):
        """Lose everything but the store. Any `changes` make a new configuration."""
        if changes:
            self.settings = Configuration.model_validate(configuration(**changes))
        self.book = Book(self.store)
        self.book.load(self.store.live())
        self.house = ClearingHouse(self.settings, self.book, _codec())

    def at(self, moment):
        """Move the clock, and return what that set off, if anything."""
        self.now = datetime.fromisoformat(stamp(moment)) if isinstance(moment, str) else moment
        return self._commit(self.house.advance(self.now))

    def receive(self, body, queue=FROM_BC, message_id=None):
        self._catch_up()
        wire = body.encode("utf-16-be") if isinstance(body, str) else body
        return self._commit(self.house.receive(Inbound(wire, queue, message_id)))

    def command(self, kind, **fields):
        self._catch_up()
        return self._commit(self.house.command(parse_command({"type": kind, **fields})))

    def submit(self, deal, **changes):
        """Both R3s. Returns the second one's step."""
        self.receive(deal.registered(**changes))
        return self.receive(deal.confirmed(**changes))

    def acknowledge(self, decision=None):
        return self.receive(messages.acknowledgement(decision or self.last_decision()))

    def refuse(self, decision=None):
        return self.receive(messages.refusal(decision or self.last_decision()))

    def contract(self, deal):
        self.submit(deal)
        return self.acknowledge()

    def last_decision(self):
        return tags(next(sent for sent in reversed(self.sent) if sent.code == "CAM0008"))

    def trade(self, number=1):
        """A copy, with its reason and flags in words."""
        trade = self.book.find_trade(number)
        return trade and replace(
            trade, reason=worded(trade.reason), flags=tuple(map(worded, trade.flags))
        )

    def status(self, number=1):
        return self.trade(number).status

    def summary(self):
        return summarise(self.house)

    def fingerprint(self):
        return fingerprint(self.house)

    def positions(self):
        """Reais and dollars, by agent and settlement date."""
        return {
            (row["agent"], row["settles_on"]): (Decimal(row["brl"]), Decimal(row["usd"]))
            for row in self.summary()["positions"]
        }

    def agent(self, ispb):
        return next(row for row in self.summary()["agents"] if row["agent"] == ispb)

    def _catch_up(self):
        if step := self.house.advance(self.now):
            self.sent += step.sent

    def _commit(self, step):
        self.sent += step.sent if step else []
        self.store.save(self.book.take_changes())
        if self.forgetful:
            self.restart()
        return in_words(step)
