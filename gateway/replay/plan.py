"""Deciding how a log is to be replayed: whose it is, where it starts, and what must be rebuilt."""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from gateway.captures.capture import Damaged, Record
from gateway.captures.understanding import Understanding
from gateway.config.model import Configuration
from gateway.errors import Unusable
from gateway.replay.opening import MARKET, Opening, infer_opening
from gateway.replay.survey import Survey
from gateway.store.scratch import Spool
from handlers.commands import Matched
from handlers.settings import Agent

if TYPE_CHECKING:
    from gateway.replay.conduct import Conduct
    from gateway.replay.rebuilding import Rebuilder

Records = Iterator[Record | Damaged]

_HEAD_RECORDS, _HEAD_CHARACTERS = 10_000, 8_000_000
_SIGNS = ("LDL0001", "CAM0053", "BMC0015", "CAM0006R1", "CAM0006R2")  # Of something to rebuild.
_BILLS_AND_MATCHES = ("LDL0001", "BMC0101", "BMC0015")
_REBUILT = ("CAM0053", "LDL0001", "BMC0101", "BMC0103", "LDL0005", "LDL0013")
_MARKET_CNPJ = f"{MARKET}000100"
_ROOM_USD, _ROOM_BRL = Decimal(10**11), Decimal(10**14)


@dataclass(frozen=True)
class Wishes:
    bank: str | None = None
    opening: Path | None = None
    infer: bool | None = None  # None leaves it to the log.
    has_state: bool = False  # A store gives the beginning.


@dataclass
class Plan:
    records: Records
    settings: Configuration
    survey: Survey | None = None
    bank: str | None = None
    opening: Opening = field(default_factory=Opening)
    rebuilder: "Rebuilder | None" = None
    conduct: "Conduct | None" = None


def is_capture(understood: Understanding) -> bool:
    """Whether every record so far was in our own format."""
    return understood.forms.keys() <= {"capture"}


def plan_replay(
    records: Records,
    settings: Configuration,
    wishes: Wishes,
    understood: Understanding,
    stack: ExitStack,
) -> Plan:
    """A log that may lack something is read through first, and kept in a temporary file."""
    head, rest = _head(records)
    found = [record for record in head if isinstance(record, Record)]
    is_asked = bool(wishes.bank or wishes.opening or wishes.infer)
    is_plain = is_capture(understood) and not _may_lack_inputs(found)
    if not found or (not is_asked and (is_plain or wishes.infer is False)):
        return Plan(_drained(head, rest), settings)
    survey = Survey(settings.house.central_bank_ispb, settings.house.ispb)
    for record in found:
        survey.add(record)
    if rest is not None and (is_asked or not survey.is_whole):
        spool: Spool[Record | Damaged] = stack.enter_context(closing(Spool()))
        for item in rest:
            spool.add(item)
            if isinstance(item, Record):
                survey.add(item)
        rest = iter(spool)
    _check_house(survey, settings)
    plan = Plan(_drained(head, rest), settings, survey, _bank(survey, settings, wishes.bank))
    infers = wishes.infer is not False
    if wishes.opening:
        from gateway.replay.opening_file import read_opening

        plan.opening = read_opening(wishes.opening, settings, survey.first.date())
        if plan.bank:
            given = plan.opening.balances.items()
            plan.opening = Opening({place: b for place, b in given if place[0] == plan.bank})
    elif infers and not wishes.has_state and settings.settles:
        plan.opening = infer_opening(survey, settings, plan.bank)
    _rebuild(plan, survey, infers=infers)
    return plan


def _rebuild(plan: Plan, survey: Survey, *, infers: bool) -> None:
    settings = plan.settings
    lacks_matches = survey.has("CAM0053") and not survey.has_matches
    lacks_commands = lacks_matches or (not survey.is_whole and survey.has(*_REBUILT))
    if plan.bank:
        from gateway.replay.bank_log import BankLog
        from gateway.replay.conduct import Conduct

        plan.settings = _around(plan.bank, settings, survey)
        plan.conduct = Conduct(plan.bank, settings, survey, plan.opening)
        plan.rebuilder = BankLog(survey, plan.opening, plan.conduct)
    elif plan.opening.balances or (infers and lacks_commands):
        from gateway.replay.rebuilding import Rebuilder

        if plan.opening.unbalanced():
            agents = (*settings.agents, _stand_in(MARKET, _MARKET_CNPJ))
            plan.settings = settings.model_copy(update={"agents": agents})
        plan.rebuilder = Rebuilder(survey, plan.opening, infers=infers)


def _head(records: Records) -> tuple[list[Record | Damaged], Records | None]:
    """The first records, and the rest if there may be any."""
    head: list[Record | Damaged] = []
    size = 0
    try:
        for record in records:
            head.append(record)
            size += len(record.body) if isinstance(record, Record) else 0
            if size > _HEAD_CHARACTERS or len(head) >= _HEAD_RECORDS:
                return head, records
    except Unusable as error:
        if any(isinstance(record, Record) for record in head):
            raise
        return head, _failing(error)  # After the damaged lines that show why.
    return head, None


def _failing(error: Unusable) -> Records:
    yield from ()
    raise error


def _drained(head: list[Record | Damaged], rest: Records | None) -> Records:
    head.reverse()
    return chain((head.pop() for _ in range(len(head))), rest or ())


def _may_lack_inputs(records: list[Record]) -> bool:
    # A capture that has the trading system's commands can lack only its beginning.
    signs = ("LDL0001",) if any(isinstance(x.command, Matched) for x in records) else _SIGNS
    return any(_is_a_sign(record, signs) for record in records)


def _is_a_sign(record: Record, codes: tuple[str, ...]) -> bool:
    if record.kind == "other":
        return True
    text = record.text
    start = text.find("CodMsg>") + len("CodMsg>")
    return text[start : start + 40].lstrip().startswith(codes)


def _check_house(survey: Survey, settings: Configuration) -> None:
    house, parties = settings.house, survey.parties()
    if not parties or survey.for_the_house or house.ispb in parties:
        return
    if house.cnpj in survey.house_cnpjs and not survey.houses:
        return  # A bank's legs with Banco Central, which name the house only inside.
    [(other, _)] = (survey.fx_houses or survey.houses or parties).most_common(1)
    raise Unusable(
        f"nothing was replayed: no message is to or from house.ispb {house.ispb}. "
        f"The log is about {other}. Correct house.ispb, or run `spb-gateway init --from-log`"
    )


def _bank(survey: Survey, settings: Configuration, given: str | None) -> str | None:
    """The bank whose log this is, or None if it is the house's."""
    house, central = settings.house.ispb, survey.central_bank
    banks = sorted(survey.parties().keys() - {house})
    if given:
        bank = given.strip().upper().zfill(8)
        if bank not in banks:
            raise Unusable(f"--bank: no message is to or from {bank}; the log has {_some(banks)}")
    else:
        if any({sender, receiver} == {house, central} for _, sender, receiver in survey.routes):
            return None
        # Other clearing houses write to the bank too, but not to Banco Central in its log.
        own = {end for _, *ends in survey.routes if central in ends for end in ends} - {central}
        if not own and len(banks) == 1 and not survey.commands and survey.has(*_BILLS_AND_MATCHES):
            own = set(banks)
        counts = survey.parties()
        most = max((counts[ispb] for ispb in own), default=0)
        own = {ispb for ispb in own if counts[ispb] * 20 > most}  # Not a stray or damaged line.
        if len(own) > 1:
            raise Unusable(
                f"the log has the legs of several banks ({_some(sorted(own))}) and none of the "
                "house's with Banco Central. Choose one with --bank"
            )
        if not own:
            return None
        [bank] = own
    if bank not in (agent.ispb for agent in settings.agents):
        raise Unusable(
            f"this is the log of bank {bank}, which is not among the configuration's agents. "
            "Add it, or run `spb-gateway init --from-log`"
        )
    return bank


def _some(names: list[str]) -> str:
    return ", ".join(names[:10]) + (", ..." if len(names) > 10 else "") or "no bank"


def _around(bank: str, settings: Configuration, survey: Survey) -> Configuration:
    """The bank as configured, among others that can do anything."""
    agents = [
        agent if agent.ispb == bank else agent.model_copy(update=_UNBOUNDED)
        for agent in settings.agents
    ]
    known = {agent.cnpj for agent in agents} | {settings.house.cnpj}
    strangers = (cnpj for cnpj in survey.traders if cnpj not in known and len(cnpj) == 14)
    agents += (_stand_in(f"ZZ{n:06}", cnpj) for n, cnpj in enumerate(strangers))
    # Whether a match was tried again, or with another bank, is for the log to show.
    electronic = settings.electronic.model_copy(update={"retries": 1_000, "substitute": None})
    changes = {"agents": (*agents, _stand_in(MARKET, _MARKET_CNPJ)), "electronic": electronic}
    return settings.model_copy(update=changes)


_UNBOUNDED = {
    "limit_usd": _ROOM_USD,
    "first_limit_usd": _ROOM_USD,
    "collateral_brl": _ROOM_BRL,
    "fund_brl": None,
    "status": "active",
    "correspondent_bic": "ZZZZUS33",
    "correspondent_account": "0",
}


def _stand_in(ispb: str, cnpj: str) -> Agent:
    name = "the rest of the market" if ispb == MARKET else f"CNPJ {cnpj}"
    return Agent.model_construct(
        None, name=name, ispb=ispb, cnpj=cnpj, sisbacen_code=0, **_UNBOUNDED
    )
