"""Reading `--opening`: a summary, or a table of positions."""

import json
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from pathlib import Path

from gateway import tables
from gateway.errors import Unusable
from gateway.replay.opening import Opening
from gateway.replay.survey import amount, day_in
from handlers.calendar import Calendar
from handlers.settings import MAX_SETTLEMENT_DAYS, Settings
from risk.fx import Balance
from risk.money import CENTAVO
from schemas.encoding import from_any

_COLUMNS = (
    tables.text("agent").also("ispb", "bank", "banco", "agente"),
    tables.day("settles_on").also("date", "data", "DtLiquid", "liquidacao"),
    tables.money("brl").also("reais", "VlrMN"),
    tables.money("usd").also("dollars", "dolares", "VlrME"),
)


def read_opening(path: Path, settings: Settings, first_day: date) -> Opening:
    """From a summary, or a table with its four columns."""
    names = {
        name: agent.ispb
        for agent in settings.agents
        for name in (agent.name.upper(), agent.cnpj, agent.ispb, agent.ispb.lstrip("0") or "0")
    }
    calendar, balances = Calendar(settings.calendar, ()), {}
    for place, agent, day, balance in _rows(path):
        name = agent.strip().upper()
        ispb = names.get(name) or names.get("".join(filter(str.isalnum, name)))
        if ispb is None:
            raise Unusable(f"{place}: agent: {agent} is not in the configuration")
        if (ispb, day) in balances:
            raise Unusable(f"{place}: {agent} already has a position for {day}")
        if day < first_day:
            raise Unusable(f"{place}: settles_on: {day} is before the log begins, on {first_day}")
        if day not in calendar.settlement_days(first_day, MAX_SETTLEMENT_DAYS):
            raise Unusable(f"{place}: settles_on: no trade made by {first_day} settles on {day}")
        if any(abs(value) >= 10**15 or value != value.quantize(CENTAVO) for value in balance):
            raise Unusable(f"{place}: an amount is too large, or has more than two decimals")
        balances[ispb, day] = balance
    return Opening({place: balance for place, balance in balances.items() if any(balance)})


def _rows(path: Path) -> Iterator[tuple[str, str, date, Balance]]:
    try:
        text = from_any(path.read_bytes()).lstrip("\ufeff \t\r\n")
    except OSError as error:
        raise Unusable(f"{path}: cannot read the opening positions: {error.strerror}") from None
    if not text.startswith(("{", "[")):
        table = tables.read_table(path, _COLUMNS)
        for number, row in zip(table.row_numbers, table.rows(), strict=True):
            balance = Balance(row["brl"], row["usd"])
            yield f"{path}: row {number}", row["agent"], row["settles_on"], balance
        return
    try:
        data = json.loads(text, parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise Unusable(f"{path}: not JSON: {error}") from None
    positions = data.get("positions") if isinstance(data, dict) else data
    if not isinstance(positions, list):
        raise Unusable(f"{path}: it has no list of `positions`, as --summary writes")
    for index, position in enumerate(positions):
        place = f"{path}: positions[{index}]"
        try:
            tags = {key: str(value) for key, value in position.items()}
            balance = Balance(amount(tags, "brl"), amount(tags, "usd"))
            agent, day = tags["agent"], day_in(tags, "settles_on")
        except (AttributeError, KeyError, ValueError, ArithmeticError):
            raise Unusable(
                f"{place}: expected agent, settles_on like 2026-10-22, and brl and usd like -10.50"
            ) from None
        yield place, agent, day, balance
