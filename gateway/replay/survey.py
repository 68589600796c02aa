"""A first look through a log: whose it is, and what it shows of the inputs that it lacks."""

import re
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from gateway.captures.capture import Record
from gateway.messages.fields import Fields, NotXml, glance, read_fields
from handlers import commands
from risk.fx import Balance
from risk.fx.pending import plus
from risk.money import ZERO

Tags = dict[str, str]
Place = tuple[str, date]  # An agent, and a settlement date.

SETTLED = ("1", "2", "3")  # SitLancLDL
PENDING = ("17", "19")
LATE_PAYOUT = timedelta(minutes=5)  # After the timetable's, more than the network explains.
_FX = re.compile(r"CAM00(0[5-8]|5[3-5])|BMC|LDL|GEN")
_UNSEEN_CHANGES = (commands.CarryTrade, commands.Hedge, commands.Postpone)
_FIRST_MOMENTS = timedelta(minutes=1)


class Deal(NamedTuple):
    usd: Decimal
    rate: Decimal
    brl: Decimal
    day: date

    @classmethod
    def of(cls, tags: Tags) -> "Deal":
        usd, rate, brl = (amount(tags, tag) for tag in ("VlrME", "TaxCam", "VlrMN"))
        return cls(usd, rate, brl, day_in(tags))

    def leg(self, side: str) -> Balance:
        return Balance(-self.brl, self.usd) if side == "C" else Balance(self.brl, -self.usd)


@dataclass
class Result:
    """What the log shows of one agent's date. An `unexplained` part is not from its trades."""

    traded: Balance = field(default_factory=Balance)
    unexplained_brl: Decimal | None = None
    unexplained_usd: Decimal | None = None
    announced_brl: Decimal = ZERO
    traded_then: Balance = field(default_factory=Balance)  # At the latest announcement.
    is_final: bool = False
    listed_only: Balance | None = None  # In the first day's BMC0004, and nowhere else.


def amount(tags: Tags, tag: str) -> Decimal:
    value = Decimal(tags[tag])
    if not value.is_finite() or abs(value) >= 10**19:
        raise ValueError(f"{tag} is not an amount")
    return value


def day_in(tags: Tags, tag: str = "DtLiquid") -> date:
    return date.fromisoformat(tags[tag][:10])


def signed_brl(tags: Tags) -> Decimal:
    return amount(tags, "VlrLanc") * (-1 if tags["TpDeb_Cred"] == "D" else 1)


def is_message(record: Record) -> bool:
    return record.kind in ("in", "out", "other")


class Survey:
    def __init__(self, central_bank: str, house: str | None = None) -> None:
        self.central_bank, self._house = central_bank, house
        self.first, self.last = datetime.max, datetime.min
        self.commands = self.orders = self.for_the_house = 0
        self.has_matches = self.has_credits = False  # As commands.
        self._command_files: set[str] = set()
        self._message_files: set[str] = set()
        self.moves_dates = False  # A command changed a position in a way that no message shows.
        self.fee: Decimal | None = None
        self.routes: Counter[tuple[str, str, str]] = Counter()  # Code, sender and receiver.
        self.first_codes: set[str] = set()
        self.houses: Counter[str] = Counter()  # By the messages that show who the house is.
        self.fx_houses: Counter[str] = Counter()  # By BMC messages, which no other house has.
        self.house_cnpjs: Counter[str] = Counter()
        self.cnpjs: dict[str, str] = {}  # By ISPB, where a message ties the two.
        self.ispbs: dict[str, str] = {}  # By CNPJ base, likewise.
        self.details: defaultdict[str, Tags] = defaultdict(dict)  # Configuration keys, by ISPB.
        self.gross_usd: defaultdict[str, Decimal] = defaultdict(Decimal)  # By CNPJ or ISPB.
        self.traders: dict[str, None] = {}  # CNPJs.
        self.first_rate: Decimal | None = None
        self.deals: dict[str, Deal] = {}  # By RegOpCaml or ChACAM.
        self.match_ids: dict[str, str] = {}  # The trading system's, by ChACAM.
        self.last_asked: dict[Deal, datetime] = {}  # By a BMC0015.
        self._sides: dict[tuple[str, str], str] = {}  # By bank and RegOpCaml.
        self.accepted: set[str] = set()
        self.rejected: set[str] = set()
        self.answered: set[str] = set()  # NUOps of banks' payments that have a reply.
        self.results: defaultdict[Place, Result] = defaultdict(Result)
        self.paid_out: dict[Place, datetime] = {}  # In reais.
        self.exchanged: set[date] = set()  # A BMC0111 shows that somebody did not pay.
        self._registrations: dict[str, Deal] = {}  # By NUOp, until the R1 gives a number.
        self._contracts: Counter[tuple[str, Deal, str]] = Counter()  # With its bank and side.
        self._numbers: defaultdict[str, set[str]] = defaultdict(set)  # Of each kind of R3.
        self._listed_brl: dict[str, Decimal] = {}  # In the latest BMC0004.
        self._notices: set[str] = set()  # BMC0005s of trades whose terms the log has.
        self._exchanges: set[tuple[str, date, Decimal]] = set()
        self._seen: set[tuple[str, str, str]] = set()

    def add(self, record: Record) -> None:
        self.first, self.last = min(self.first, record.at), max(self.last, record.at)
        self.commands += record.kind in ("command", "timers")
        self.orders += record.kind == "order"
        self.for_the_house += record.kind != "other"
        self.has_matches |= isinstance(record.command, commands.Matched)
        self.has_credits |= isinstance(record.command, commands.UsdCredit)
        self.moves_dates |= isinstance(record.command, _UNSEEN_CHANGES)
        if record.kind in ("command", "timers"):
            self._command_files.add(record.file)
        if not is_message(record):
            return
        self._message_files.add(record.file)
        tags = glance(record.text)
        code, sender, receiver = route = (
            tags.get("CodMsg", ""),
            tags.get("IdentdEmissor", ""),
            tags.get("IdentdDestinatario", ""),
        )
        if not (_FX.match(code) and sender and receiver):
            return
        self.routes[route] += 1
        if record.at - self.first < _FIRST_MOMENTS:
            self.first_codes.add(code)
        # A faulty message shows nothing here. The replay itself reports it.
        with suppress(KeyError, ValueError, ArithmeticError):
            if code.endswith("E") or code in ("LDL0004R1", "LDL0014R1", "GEN0004"):
                self.answered.add(tags.get("NUOpOr") or tags["NUOp"])
            if code.endswith("E"):
                return
            self._parties(code, sender, receiver, tags)
            if self._house in (None, tags.get("ISPBLDL", self._house)):  # A bank has other houses.
                self._trading(code, receiver, tags, record)
                self._settlement(code, receiver, tags, record)

    @property
    def is_whole(self) -> bool:
        """Commands among the messages show a capture, which has every command that was given."""
        return not self._command_files.isdisjoint(self._message_files)

    def parties(self) -> Counter[str]:
        """How many messages each ISPB sent or received, other than Banco Central."""
        found: Counter[str] = Counter()
        for (_, sender, receiver), count in self.routes.items():
            found.update(dict.fromkeys({sender, receiver} - {self.central_bank}, count))
        return found

    def has(self, *codes: str) -> bool:
        return any(code in codes for code, _, _ in self.routes)

    def is_per_side(self) -> bool:
        """Whether the two R3s of a trade never share their RegOpCaml."""
        buyers, sellers = self._numbers["CAM0006R3"], self._numbers["CAM0007R3"]
        deals = ({self.deals[n] for n in numbers} for numbers in (buyers, sellers))
        return not buyers & sellers and bool(set.intersection(*deals))

    def contract_in(self, tags: Tags) -> tuple[str, Deal, str] | None:
        """The RegOpCaml, terms and side that a BMC0005 or a CAM0008R2 shows to be contracted."""
        number = tags.get("RegOpCaml", "").lstrip("0")
        deal = self.deals.get(number) or self.deals.get(tags.get("ChACAM", ""))
        if tags["CodMsg"] == "BMC0005" and deal:
            return number, deal, tags["TpOpCAM"]
        side = self._sides.get((tags["IdentdDestinatario"], number))
        if tags["CodMsg"] == "CAM0008R2" and tags["IndrActe"] == "S" and side:
            return number, self.deals[number], side
        return None

    def _parties(self, code: str, sender: str, receiver: str, tags: Tags) -> None:
        if code.endswith("R3") or code in ("CAM0008R1", "CAM0053R1", "CAM0054R2", "LDL0004R2"):
            self.houses[receiver] += 1
        elif code in ("CAM0008", "CAM0053", "BMC0005", "BMC0015", "BMC0101", "LDL0001", "LDL0028"):
            self.houses[sender] += 1
        if code.startswith("BMC") and "ISPBIF" in tags:
            self.fx_houses[receiver if sender == tags["ISPBIF"] else sender] += 1
        if "CNPJCamr" in tags:
            self.house_cnpjs[tags["CNPJCamr"].zfill(14)] += 1
        for tag in ("CNPJIFCompdor", "CNPJIFVendd"):
            if tag in tags:
                self.traders[tags[tag].zfill(14)] = None
        if tag := _OWN_CNPJ.get(code, ""):
            # An R3 keeps the NUOp of the bank that caused it.
            owner = tags["NUOp"][:8] if code.endswith("R3") else tags.get("ISPBIF")
            bank = receiver if sender == self.central_bank else sender
            if tag in tags and owner != self.central_bank:
                self.cnpjs.setdefault(owner or bank, tags[tag].zfill(14))
        if code == "CAM0006R2":
            self.cnpjs.setdefault(tags["NUOp"][:8], tags["CNPJIFCompdor"].zfill(14))
        elif code == "CAM0054R2":
            self.ispbs[tags["CNPJBaseIF"].zfill(8)] = tags["NUOp"][:8]
        for tag, key, is_houses in _DETAILS:
            if tag in tags:
                self.details[sender if is_houses else receiver][key] = tags[tag]

    def _trading(self, code: str, receiver: str, tags: Tags, record: Record) -> None:
        number = tags.get("RegOpCaml", "").lstrip("0")
        if code == "CAM0006":
            self._registrations[tags["NUOp"]] = self._deal(f"NUOp {tags['NUOp']}", tags)
        elif code == "CAM0006R1":
            self.deals[number] = self._registrations[tags["NUOp"]]
            self._sides[receiver, number] = "C"
        elif code in ("CAM0006R2", "CAM0006R3", "CAM0007R3"):
            self._deal(number, tags)
            self._numbers[code].add(number)
            if code == "CAM0006R2":
                self._sides[receiver, number] = "V"
        elif code == "CAM0053":
            self._deal(tags["ChACAM"], tags)
        elif code == "BMC0015":
            self.last_asked[self._deal(tags["ChACAM"], tags)] = record.at
            if "IdentdNegBMC" in tags:
                self.match_ids[tags["ChACAM"]] = tags["IdentdNegBMC"]
        elif code == "CAM0008R2":
            (self.accepted if tags["IndrActe"] == "S" else self.rejected).add(number)
        elif code == "BMC0005":
            self.accepted.add(number)
            if self.contract_in(tags):
                self._notices.add(tags["NumCtrlBMC"])
        elif code == "BMC0004":
            self._listed_brl[receiver] = ZERO
            with suppress(NotXml):
                self._list(receiver, read_fields(record.text), record.at.date())
        elif code == "BMC0112" and self.fee is None and self._listed_brl.get(receiver):
            share = amount(tags, "VlrTotCstBMC") / self._listed_brl[receiver]
            self.fee = Decimal(f"{share:.2e}").normalize() if 0 <= share < 1 else None
        if (contract := self.contract_in(tags)) and self._is_new("contract", receiver, number):
            _, deal, side = contract
            self._contracts[receiver, deal, side] += 1
            result = self.results[receiver, deal.day]
            result.traded = plus(result.traded, deal.leg(side))

    def _deal(self, key: str, tags: Tags) -> Deal:
        deal = Deal.of(tags)
        if key not in self.deals:
            self.deals[key], self.first_rate = deal, self.first_rate or deal.rate
            for tag in ("CNPJIFCompdor", "CNPJIFVendd", "ISPBIF"):
                if tag in tags:
                    self.gross_usd[tags[tag].zfill(8 if tag == "ISPBIF" else 14)] += deal.usd
        return deal

    def _list(self, ispb: str, fields: Fields, day: date) -> None:
        for dated in _lines(fields, "Grupo_BMC0004_OpContrd"):
            for line in _lines(dated, "Grupo_BMC0004_OpInterbanc"):
                tags = {k: v for k, v in (dated | line).items() if isinstance(v, str)}
                deal, side = Deal.of(tags), tags["TpOpCAM"]
                self._listed_brl[ispb] += deal.brl
                if day > self.first.date():
                    continue
                if not self._is_new("BMC0004", ispb, tags["NumCtrlBMCContrd"]):
                    continue
                if self._contracts[ispb, deal, side]:
                    self._contracts[ispb, deal, side] -= 1
                elif tags["NumCtrlBMCContrd"] not in self._notices:
                    result = self.results[ispb, deal.day]
                    result.listed_only = plus(result.listed_only or Balance(), deal.leg(side))

    def _settlement(self, code: str, receiver: str, tags: Tags, record: Record) -> None:
        if code in ("LDL0005", "LDL0005R2"):
            self.paid_out.setdefault((tags["ISPBIFCredtd"], record.at.date()), record.at)
        elif code == "BMC0111":
            self.exchanged.add(record.at.date())
            self._exchanges.add((receiver, day_in(tags), amount(tags, "VlrME")))
        elif code in ("LDL0001", "BMC0101", "BMC0103") and tags.get("TpInf") != "C":
            if not self._is_new(code, receiver, tags.get("NumCtrlLDL") or tags["NumCtrlBMC"]):
                return
            result = self.results[receiver, day_in(tags)]
            if code == "LDL0001":
                result.announced_brl, result.traded_then = signed_brl(tags), result.traded
                result.is_final = tags["TpInf"] == "D"
                if result.unexplained_brl is None:
                    result.unexplained_brl = result.announced_brl - result.traded.brl
            elif code == "BMC0103":
                if (key := (receiver, day_in(tags), amount(tags, "VlrME"))) in self._exchanges:
                    self._exchanges.remove(key)  # It pays for an exchange, not for trades.
                elif result.unexplained_usd is None and result.is_final:
                    result.unexplained_usd = amount(tags, "VlrME") - result.traded.usd
            elif result.unexplained_usd is None:
                result.unexplained_usd = -amount(tags, "VlrME") - result.traded.usd

    def _is_new(self, code: str, ispb: str, number: str) -> bool:
        size = len(self._seen)
        self._seen.add((code, ispb, number))
        return len(self._seen) > size


# The tag that holds the CNPJ of the bank that a message is from, to or caused by.
_OWN_CNPJ = {
    "CAM0006": "CNPJIFCompdor",
    "CAM0006R2": "CNPJIFVendd",
    "CAM0006R3": "CNPJIFCompdor",
    "CAM0007R3": "CNPJIFVendd",
    "CAM0054": "CNPJIF",
    **dict.fromkeys(("LDL0001", "LDL0003", "LDL0004", "LDL0004R2", "LDL0013"), "CNPJNLiqdant"),
}
# A tag, its key in the configuration, and whether it describes the house or the receiver.
_DETAILS = (
    ("CodSISBACENCamr", "sisbacen_code", True),
    ("CodSWIFTBcoCorrespBMC", "correspondent_bic", True),
    ("NumCtBcoCorrespBMC", "correspondent_account", True),
    ("CodSISBACENIF", "sisbacen_code", False),
    ("CodSWIFTIF", "correspondent_bic", False),
    ("NumCtBcoCorrespIF", "correspondent_account", False),
)


def _lines(fields: Fields, group: str) -> list[Fields]:
    lines = fields.get(group)
    return lines if isinstance(lines, list) else []
