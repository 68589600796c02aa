"""What a bank did that it should not have, or left undone, judged from its own log alone."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from gateway.captures.capture import Record
from gateway.messages.fields import glance
from gateway.replay.opening import Opening
from gateway.replay.survey import (
    LATE_PAYOUT,
    PENDING,
    SETTLED,
    Deal,
    Survey,
    Tags,
    amount,
    day_in,
    is_message,
    signed_brl,
)
from handlers.settings import Settings
from risk.fx import Balance
from risk.fx.pending import plus
from risk.money import ZERO, grouped

# For each request: what answers it, the tag that names it, and the answer's tag for the same.
_ANSWERS = {
    "CAM0006R2": ("CAM0007", "RegOpCaml", "RegOpCaml"),
    "BMC0015": ("CAM0054", "ChACAM", "ChACAM"),
    "LDL0001": ("LDL0003", "NumCtrlLDL", "NumCtrlLDLOr"),
    "BMC0101": ("BMC0102", "NumCtrlBMC", "NumCtrlBMCOr"),
}
_QUOTED_IN = {answer: tag for answer, _, tag in _ANSWERS.values()}
_PAYMENTS = ("LDL0004", "LDL0014")


class Leg(NamedTuple):
    code: str
    at: datetime
    file: str
    line: int
    tags: Tags


@dataclass
class _Asked:
    request: Leg
    deadline: datetime
    owed: Decimal = ZERO
    answers: list[Leg] = field(default_factory=list)


class Conduct:
    def __init__(self, bank: str, settings: Settings, survey: Survey, opening: Opening) -> None:
        self.bank = bank
        self._settings, self._survey = settings, survey
        self._last = datetime.min
        self._found: list[dict[str, Any]] = []
        self._asked: dict[tuple[str, str], _Asked] = {}  # By the answer's code, and the number.
        self._bills: dict[str, _Asked] = {}
        self._payments: list[Leg] = []
        self._sent: dict[tuple[str, str], Leg] = {}  # By domain and NUOp.
        self._replied: set[tuple[str, str]] = set()
        self._failed: set[tuple[str, str]] = set()
        self._settled_at: dict[tuple[str, str], datetime] = {}
        self._seen: set[tuple[str, str]] = set()
        self._net: defaultdict[date, Balance] = defaultdict(Balance)
        self._net |= {day: b for (ispb, day), b in opening.balances.items() if ispb == bank}
        self._told: defaultdict[date, Decimal] = defaultdict(Decimal)

    def see(self, record: Record) -> None:
        self._last = max(self._last, record.at)
        if not is_message(record):
            return
        tags = glance(record.text)
        leg = Leg(tags.get("CodMsg", ""), record.at, record.file, record.line, tags)
        house = self._settings.house
        # A bank's log also holds its dealings with other clearing houses.
        if tags.get("ISPBLDL", house.ispb) != house.ispb:
            return
        if tags.get("CNPJCamr", house.cnpj).zfill(14) != house.cnpj:
            return
        with suppress(KeyError, ValueError, ArithmeticError):  # The replay reports a faulty one.
            if tags["IdentdEmissor"] == self.bank:
                self._from_bank(leg)
            elif tags["IdentdDestinatario"] == self.bank:
                self._to_bank(leg)

    def findings(self) -> list[dict[str, Any]]:
        found = [*self._found, *self._confirmations(), *self._paying(), *self._unreplied()]
        return sorted(found, key=lambda finding: (finding["at"], finding["line"]))

    def _from_bank(self, leg: Leg) -> None:
        if self._sent.setdefault(_identity(leg), leg) is not leg:
            return  # A resend under the same NUOp has no new effect.
        if leg.code in _PAYMENTS:
            amount(leg.tags, "VlrLanc")
            self._payments.append(leg)
        elif asked := self._asked.get((leg.code, leg.tags.get(_QUOTED_IN.get(leg.code, ""), ""))):
            asked.answers.append(leg)
            if text := _mismatch(asked.request, leg):
                self._found.append(_finding("wrong_confirmation", leg, text))

    def _to_bank(self, leg: Leg) -> None:
        code, tags = leg.code, leg.tags
        if code.endswith(("R1", "E")) or code == "GEN0004":
            self._reply(leg)
            return
        contract = self._survey.contract_in(tags)
        if (key := ("contract", contract[0]) if contract else (code, tags["NUOp"])) in self._seen:
            return
        self._seen.add(key)
        if contract:
            _, deal, side = contract
            self._net[deal.day] = plus(self._net[deal.day], deal.leg(side))
        # On a day with a failure, dollars may be exchanged or kept back.
        if code in ("LDL0001", "BMC0101") or (
            code == "BMC0103" and leg.at.date() not in self._survey.exchanged
        ):
            self._check_result(leg)
        if code in _ANSWERS:
            self._expect_answer(leg)
        self._expect_payment(leg)

    def _reply(self, leg: Leg) -> None:
        key = leg.tags["DomSist"], leg.tags.get("NUOpOr") or leg.tags["NUOp"]
        request, status = self._sent.get(key), leg.tags.get("SitLancLDL")
        is_first = key not in self._replied
        self._replied.add(key)
        if request is None:
            return
        if status in SETTLED:
            self._settled_at.setdefault(key, leg.at)
            self._failed.discard(key)
        elif status and status not in PENDING:
            self._failed.add(key)
        elif is_first and not leg.code.endswith("R1"):  # A later error is about a resend.
            self._failed.add(key)
            self._found.append(_finding("refused", request, f"it was refused with {leg.code}"))

    def _expect_answer(self, leg: Leg) -> None:
        answer, tag, _ = _ANSWERS[leg.code]
        deadline = leg.at + timedelta(minutes=self._settings.house.confirmation_minutes)
        if "TpInf" in leg.tags:
            size = amount(leg.tags, "VlrLanc" if leg.code == "LDL0001" else "VlrME")
            deadline = datetime.combine(day_in(leg.tags), self._settings.settlement.confirmations)
            if leg.tags["TpInf"] != "D" or not size or leg.at >= deadline:
                return
        self._asked.setdefault((answer, leg.tags[tag]), _Asked(leg, deadline))

    def _expect_payment(self, leg: Leg) -> None:
        tags, times = leg.tags, self._settings.settlement
        if leg.code == "LDL0001":
            owed = max(ZERO, -signed_brl(tags))
            if tags["TpInf"] != "P":
                deadline = datetime.combine(day_in(tags), times.payments)
                grace = leg.at + timedelta(minutes=times.grace_minutes / 2)
                self._bills[tags["NumCtrlLDL"]] = _Asked(leg, max(deadline, grace), owed)
            else:  # It may be paid ahead, but nothing is due under it.
                self._bills[tags["NumCtrlLDL"]] = _Asked(leg, datetime.max, owed)
        elif leg.code == "LDL0013":
            deadline = datetime.combine(day_in(tags, "DtDep"), self._settings.house.closes)
            self._bills[tags["NumCtrlLDL"]] = _Asked(leg, deadline, amount(tags, "VlrLanc"))
        elif leg.code == "BMC0101" and tags["TpInf"] == "D":
            # Dollars move outside this network, but nobody is paid before paying in full.
            day = day_in(tags)
            paid_at = self._survey.paid_out.get((self.bank, day), datetime.min)
            if paid_at > datetime.combine(day, times.payout) + LATE_PAYOUT:
                text = f"its dollars seem to have come late: its reais left only at {paid_at:%H:%M}"
                self._found.append(_finding("late_payment", leg, text))
        elif leg.code == "BMC0111":  # Who pays reais depends on codes that each house sets.
            self._bills[tags["NumCtrlBMC"]] = _Asked(leg, datetime.max, amount(tags, "VlrMN"))

    def _check_result(self, leg: Leg) -> None:
        day, kind = day_in(leg.tags), leg.tags.get("TpInf")
        if leg.code == "LDL0001":
            told = signed_brl(leg.tags) + (self._told[day] if kind == "C" else ZERO)
            self._told[day], sign, due = told, "R$", self._net[day].brl
        elif kind == "C" or (leg.code == "BMC0103" and self._net[day].usd <= 0):
            return  # A complement has no total, and a debtor's BMC0103 is some other payment.
        else:
            told = amount(leg.tags, "VlrME") * (-1 if leg.code == "BMC0101" else 1)
            sign, due = "US$", self._net[day].usd
        if told != due:
            text = (
                f"the net result for {day} is {sign} {grouped(told)}, "
                f"but its contracts add up to {sign} {grouped(due)}"
            )
            self._found.append(_finding("net_result", leg, text))

    def _confirmations(self) -> Iterator[dict[str, Any]]:
        for (answer, number), asked in self._asked.items():
            request, by = asked.request, f"{asked.deadline:%H:%M:%S}"
            good = [leg for leg in asked.answers if _identity(leg) not in self._failed]
            if first := next(iter(good or asked.answers), None):
                if first.at.replace(microsecond=0) > asked.deadline:
                    text = f"it answers {request.code} {number} at {first.at:%H:%M:%S}, after {by}"
                    yield _finding("late_confirmation", first, text)
            elif self._last >= asked.deadline.replace(microsecond=0):
                text = f"{number} was not answered: {answer} was due by {by}"
                yield _finding("unanswered", request, text)

    def _paying(self) -> Iterator[dict[str, Any]]:
        paid: defaultdict[str, list[Leg]] = defaultdict(list)
        for leg in self._payments:
            if _identity(leg) not in self._failed:
                paid[self._bill_of(leg)].append(leg)
        self._net_complements(paid)
        for number, bill in self._bills.items():
            legs, what = paid.pop(number, []), f"{bill.request.code} {number}"
            amounts = [amount(leg.tags, "VlrLanc") for leg in legs]
            total, owed = sum(amounts, ZERO), f"R$ {grouped(bill.owed)}"
            is_over = self._last > bill.deadline
            if total > bill.owed and amounts.count(bill.owed) > 1:
                text = f"{what} was paid twice or more: {len(legs)} payments for a debt of {owed}"
                yield _finding("paid_twice", legs[-1], text)
            elif legs and total != bill.owed:
                text = f"wrong amount: R$ {grouped(total)} was paid for {what}, a debt of {owed}"
                yield _finding("wrong_amount", legs[-1], text)
            elif bill.owed and not legs and is_over:
                text = f"{owed} was not paid: it was due by {bill.deadline:%Y-%m-%d %H:%M}"
                yield _finding("unpaid", bill.request, text)
            elif legs:
                at = self._settled_at.get(_identity(legs[-1]), legs[-1].at)
                if at.replace(microsecond=0) > bill.deadline:
                    text = f"{what} was paid late, at {at:%H:%M:%S}, after {bill.deadline:%H:%M}"
                    yield _finding("late_payment", legs[-1], text)
        for number, legs in paid.items():
            if legs[0].at.date() > self._survey.first.date():  # Or it may precede the log.
                text = f"it pays {number}, a request that the log does not have"
                yield _finding("unknown_payment", legs[0], text)

    def _net_complements(self, paid: dict[str, list[Leg]]) -> None:
        """A date with several requests is in order if its payments add up to their net."""
        by_day: defaultdict[date, list[str]] = defaultdict(list)
        for number, bill in self._bills.items():
            if bill.request.tags.get("TpInf") in ("D", "C"):
                by_day[day_in(bill.request.tags)].append(number)
        for day, numbers in by_day.items():
            totals = {n: sum((amount(x.tags, "VlrLanc") for x in paid[n]), ZERO) for n in numbers}
            if len(numbers) > 1 and sum(totals.values()) == max(ZERO, -self._told[day]):
                for number, total in totals.items():
                    self._bills[number].owed = total

    def _bill_of(self, payment: Leg) -> str:
        """A payment under a preview's number counts for that date's final request."""
        number = payment.tags.get("NumCtrlLDLOr", "")
        if (bill := self._bills.get(number)) and bill.request.tags.get("TpInf") == "P":
            for other, final in self._bills.items():
                tags = final.request.tags
                if tags.get("TpInf") == "D" and day_in(tags) == day_in(bill.request.tags):
                    return other
        return number

    def _unreplied(self) -> Iterator[dict[str, Any]]:
        """Only where the log has such replies at all: some logs leave them out."""
        wait = timedelta(seconds=self._settings.house.reply_seconds)
        logged = {code for code, _, _ in self._survey.routes}
        for key, leg in self._sent.items():
            is_overdue = key not in self._replied and leg.at + wait < self._last
            if is_overdue and f"{leg.code}R1" in logged:
                yield _finding("no_reply", leg, f"the bank's request {key[1]} got no reply")


def _identity(leg: Leg) -> tuple[str, str]:
    return leg.tags["DomSist"], leg.tags["NUOp"]


def _mismatch(request: Leg, answer: Leg) -> str | None:
    asked, given = request.tags, answer.tags
    if answer.code == "CAM0054":
        if (Deal.of(asked), asked["TpOpCAM"]) != (Deal.of(given), given["TpOpCAM"]):
            return f"its terms are not those of BMC0015 {asked['ChACAM']}"
    elif answer.code == "LDL0003" and given.get("TpConf_Divg") != "D":
        told, confirmed = signed_brl(asked), signed_brl(given)
        if told != confirmed:
            return f"it confirms R$ {grouped(confirmed)}, but LDL0001 said R$ {grouped(told)}"
    return None


def _finding(kind: str, leg: Leg, text: str) -> dict[str, Any]:
    place = {"at": leg.at.isoformat(), "file": leg.file, "line": leg.line}
    return {"kind": kind, "code": leg.code, "text": text} | place
