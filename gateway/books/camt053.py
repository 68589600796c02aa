"""ISO 20022's camt.053, in any version. Only what a reconciliation needs is read."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

from lxml import etree

from gateway.books.bank_statement import BankStatement, Line
from gateway.errors import Unusable
from gateway.messages.fields import NotXml, parse
from schemas.encoding import from_any

MAX_BYTES = 50 * 2**20

_AMOUNT = re.compile(r"\+?(\d{1,18}(\.\d{0,5})?|\.\d{1,5})", re.ASCII)
_REFERENCES = ("EndToEndId", "InstrId", "TxId", "AcctSvcrRef", "NtryRef", "ClrSysRef", "Ref")
_Element = etree._Element


class _Fault(Exception):
    def __init__(self, element: _Element, cause: str) -> None:
        super().__init__(f"line {element.sourceline}: {cause}")


def read_camt(path: Path) -> list[BankStatement]:
    """One for each currency: the statements of several days of one account are joined."""
    if path.stat().st_size > MAX_BYTES:
        raise Unusable(f"{path}: larger than {MAX_BYTES // 2**20} MB")
    found: dict[str | None, BankStatement] = {}
    accounts: dict[str | None, str] = {}
    try:
        root = parse(from_any(path.read_bytes()))
        parts = [(_statement(x), x) for x in root.iter("{*}Stmt")]
        for part, element in sorted(parts, key=lambda pair: pair[0].first or date.min):
            account = _text(element, "Acct/Id/IBAN") or _text(element, "Acct/Id/Othr/Id")
            if accounts.setdefault(part.currency, account) != account:
                raise _Fault(element, f"a second account in {part.currency}; give one at a time")
            if (whole := found.setdefault(part.currency, part)) is not part:
                whole.lines += part.lines
                whole.last, whole.closing = part.last, part.closing
    except NotXml as error:
        raise Unusable(f"{path}: line {error.line}: {error}") from None
    except _Fault as error:
        raise Unusable(f"{path}: {error}") from None
    if not found:
        raise Unusable(f"{path}: this XML is no camt.053: it has no Stmt")
    return list(found.values())


def _statement(element: _Element) -> BankStatement:
    currencies = {x.get("Ccy", "") for x in element.iterfind("{*}*/{*}Amt")}
    currencies = {x.upper() for x in (*currencies, _text(element, "Acct/Ccy")) if x}
    if len(currencies) > 1 or currencies - {"BRL", "USD"}:
        raise _Fault(element, f"it is in {' and '.join(sorted(currencies))}, not in BRL or in USD")
    found = BankStatement(next(iter(currencies), None))
    for balance in element.iterfind("{*}Bal"):
        kind = _text(balance, "Tp/CdOrPrtry/Cd").upper()
        if kind == "CLBD":
            found.closing, found.last = _amount(balance), _day(balance, "Dt/Dt", "Dt/DtTm")
        elif kind in ("OPBD", "PRCD"):
            day = _day(balance, "Dt/Dt", "Dt/DtTm")
            found.opening, found.first = _amount(balance), day + timedelta(days=kind == "PRCD")
    if _text(element, "FrToDt/FrDtTm"):
        found.first, found.last = _day(element, "FrToDt/FrDtTm"), _day(element, "FrToDt/ToDtTm")
    for number, entry in enumerate(element.iterfind("{*}Ntry"), 1):
        if _is_booked(entry):
            found.lines += _lines(entry, f"Ntry {number}, line {entry.sourceline}")
    return found


def _is_booked(entry: _Element) -> bool:
    """A pending entry shows nothing paid, and a bank's own word for a status could mean either."""
    status = _text(entry, "Sts/Cd") or _text(entry, "Sts/Prtry") or _text(entry, "Sts") or "BOOK"
    if status.upper() not in ("BOOK", "BOOKED", "PDNG", "INFO", "FUTR"):
        raise _Fault(entry, f"Sts {status[:40]!r} is not BOOK, PDNG, INFO or FUTR")
    return status.upper().startswith("BOOK")


def _lines(entry: _Element, place: str) -> Iterator[Line]:
    """A batch is taken apart, if its transactions add up to it."""
    amount = _amount(entry)
    day = _day(entry, "BookgDt/Dt", "BookgDt/DtTm", "ValDt/Dt", "ValDt/DtTm")
    parts = list(entry.iter("{*}TxDtls"))
    split = [(entry, amount)]
    if len(parts) > 1 and all(_text(x, "Amt") or _text(x, "AmtDtls/TxAmt/Amt") for x in parts):
        each = [(x, _amount(x, _text(entry, "CdtDbtInd"))) for x in parts]
        split = each if sum(figure for _, figure in each) == amount else split
    for element, figure in split:
        texts = ((x.text or "").strip() for tag in _REFERENCES for x in element.iter("{*}" + tag))
        references = tuple(
            dict.fromkeys(x for x in texts if x not in ("", "NOTPROVIDED", "NONREF"))
        )
        notes = element.iter("{*}Ustrd", "{*}AddtlNtryInf")
        yield Line(place, day, figure, references, " ".join((x.text or "").strip() for x in notes))


def _amount(element: _Element, usual_side: str = "") -> Decimal:
    text = _text(element, "Amt") or _text(element, "AmtDtls/TxAmt/Amt")
    if not _AMOUNT.fullmatch(text):
        raise _Fault(element, f"Amt {text[:40]!r} is not an amount like 1500.00")
    side = (_text(element, "CdtDbtInd") or usual_side).upper()
    if side not in ("CRDT", "DBIT"):
        raise _Fault(element, f"CdtDbtInd {side[:40]!r} is neither CRDT nor DBIT")
    return Decimal(text) if side == "CRDT" else -Decimal(text)


def _day(element: _Element, *paths: str) -> date:
    """The day as the account's bank has it, whatever its time zone."""
    text = next(filter(None, (_text(element, path) for path in paths)), "")
    if re.match(r"20\d\d-\d\d-\d\d", text):
        with suppress(ValueError):
            return date.fromisoformat(text[:10])
    raise _Fault(element, f"{paths[0]} {text[:40]!r} is not a date like 2026-10-22")


def _text(element: _Element, path: str) -> str:
    return (element.findtext("/".join("{*}" + tag for tag in path.split("/"))) or "").strip()
