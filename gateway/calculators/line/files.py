"""The files of `risk line` and `risk capacity`."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from gateway import tables as t
from gateway.calculators.line import cosif
from gateway.errors import Unusable
from risk import line
from risk.line.capacity import item

_LIMITS = (
    t.party("participant"),
    t.party("client"),
    t.text("account", default="").headed(),
    t.choice("role", line.Role, default=None).headed(),
    t.choice("account_type", line.AccountType, default=None).headed(),
    t.choice("metric", line.Metric, default=None).headed(),
    t.money("limit", default=None, minimum=0).headed(),
)
_CAPACITIES = (
    t.party("entity"),
    t.money("capacity"),
    t.day("as_of"),
    t.choice("kind", line.ClientKind, default=line.ClientKind.OTHER),
    t.fraction("factor", default=None),
)
_CHAINS = (
    t.party("participant"),
    t.party("client", default=None),
    t.text("clearing_member", default=None).headed(),
    t.party("trading_participant", default=None),
    t.money("participants_cap", default=None, minimum=0).headed().also("L1"),
    t.money("client_cap", default=None, minimum=0).headed().also("L2"),
    t.money("collateral", default=None, minimum=0),
)
_MONTH = re.compile(r"(?P<year>\d{4})[-/.]?(?P<month>\d\d)|(?P<m>\d\d?)[-/.](?P<y>\d{4})", re.A)


def read_limits(path: Path, mark: str | None) -> Iterator[t.Table]:
    for chunk in t.read_chunks(path, _LIMITS, decimal_mark=mark):
        chunk.not_empty()
        yield chunk


def limit_book(chunks: Iterable[t.Table]) -> line.LimitBook:
    book = line.LimitBook()
    for chunk in chunks:
        try:
            book.extend(zip(*chunk.columns.values(), strict=True))
        except line.BadLimit as error:
            raise chunk.error(error.index, error.field, error.cause) from None
    return book


def read_capacities(path: Path, mark: str | None, on: date) -> dict[str, line.Capacity]:
    table = t.read_table(path, _CAPACITIES, decimal_mark=mark)
    table.unique("entity")
    for index, as_of in enumerate(table["as_of"]):
        if as_of > on:
            raise table.error(index, "as_of", f"{as_of} is after the day of the analysis, {on}")
    return dict(
        table.build(lambda entity, capacity, **rest: (entity, line.Capacity(capacity, **rest)))
    )


def read_chains(
    path: Path, mark: str | None, capacities: dict[str, line.Capacity]
) -> Callable[[str, str], line.Chain]:
    """A client's row takes what it leaves empty from its participant's row."""
    table = t.read_table(path, _CHAINS, decimal_mark=mark)
    table.unique("participant", "client")
    given = {
        (row.pop("participant"), row.pop("client")): {k: v for k, v in row.items() if v is not None}
        for row in table.rows()
    }
    chains = {}
    for index, ((participant, client), own) in enumerate(given.items()):
        if client is None and own.get("collateral"):
            raise table.error(index, "collateral", "belongs to one client; name it in this row")
        row = given.get((participant, None), {}) | own
        for column in ("clearing_member", "participants_cap", "client_cap"):
            if column not in row:
                raise table.error(index, column, "is empty, and there is no default for it")
        links = {c: row.get(c) for c in ("clearing_member", "trading_participant")}
        for column, name in {"participant": participant, **links}.items():
            if name and name not in capacities:
                raise table.error(index, column, f"{name} has no capacity; give 0 if it is unknown")
        chains[participant, client] = line.Chain(**row)

    def chain_of(participant: str, client: str) -> line.Chain:
        if chain := chains.get((participant, client)) or chains.get((participant, None)):
            return chain
        raise Unusable(f"{table.name}: no row for participant {participant} or its client {client}")

    return chain_of


def read_months(
    balances: Path | None,
    history: Path | None,
    mark: str | None,
    institution: str | None = None,
    document: str | None = None,
) -> list[line.Month]:
    months = _read_balances(balances, mark, institution, document) if balances else []
    if history:
        columns = (_month_column(), t.money("afld0"), t.money("pla"))
        table = t.read_table(history, columns, decimal_mark=mark)
        table.unique("month")
        balanced = {month.month for month in months}
        for index, month in enumerate(table["month"]):
            if month in balanced:
                raise table.error(index, "month", f"{month:%Y-%m} is also in {balances}")
        months += table.build(line.Month)
    if not months:
        raise Unusable(f"{balances or history}: no rows below the headings")
    return sorted(months, key=lambda month: month.month)


def _read_balances(
    path: Path, mark: str | None, institution: str | None, document: str | None
) -> list[line.Month]:
    columns = (
        _month_column().also("data_base"),
        t.text("account").also("conta"),
        t.money("balance").also("saldo"),
        *cosif.COLUMNS,
    )
    table = t.read_table(path, columns, decimal_mark=mark)
    months: dict[date, dict[str, Decimal]] = {}
    chosen = cosif.chosen_rows(table, institution, document) if table else []
    cosif.warn_of_missing_detail(table.name, [table["account"][index] for index in chosen])
    for index in chosen:
        row = {name: table[name][index] for name in ("month", "account", "balance")}
        held = months.setdefault(row["month"], {})
        try:
            name = item(row["account"])
        except ValueError as error:
            raise table.error(index, "account", str(error)) from None
        if name in held:
            cause = f"{name} appears twice in {row['month']:%Y-%m}; give one institution's balances"
            raise table.error(index, "account", cause)
        if name:
            held[name] = row["balance"]
    found = []
    for month, held in months.items():
        try:
            found.append(line.month_from_balances(month, held))
        except ValueError as error:
            raise Unusable(f"{table.name}: {month:%Y-%m}: {error}") from None
    return found


def _month_column() -> t.Column:
    """2026-09, 202609 or 09/2026, or any date in the month."""
    as_text, as_day = t.text("month"), t.day("month")

    def parse(cell: str, spelling: Any) -> date:
        if parts := _MONTH.fullmatch(as_text.parse(cell, spelling)):
            return date(int(parts["year"] or parts["y"]), int(parts["month"] or parts["m"]), 1)
        day: date = as_day.parse(cell, spelling)
        return day.replace(day=1)

    return replace(as_day, parse=parse)


LIMITS_SAMPLE = """\
participant,client,account,role,account_type,metric,limit
Corretora,Fundo Ipê,101,PNP,normal,RMKT,5000000.00
Corretora,Fundo Ipê,102,PNP,normal,RMKT,12000000.00
Corretora,Fundo Ipê,,PNP,,SDP,30000000.00
Corretora,Fundo Ipê,,PNP,,SPDA,100000000.00
Corretora,Fundo Ipê,103,DREP,give_up_destination,,
Corretora,Fundo Ipê,,DREP,,SDP,30000000.00
Corretora,Tesouraria Sul,201,PNP,give_up_origin,,
Corretora,Tesouraria Sul,,PNP,,RMKTN,22000000.00
Corretora,Tesouraria Sul,,PNP,,SFD,6000000.00
Corretora,Gestora Norte,301,PNP,master,SPVD,64000000.00
"""
CHAINS_SAMPLE = """\
participant,client,clearing_member,trading_participant,participants_cap,client_cap,collateral
Corretora,,Banco,,15000000.00,5000000.00,
Corretora,Fundo Ipê,,,,,1000000.00
"""


def capacities_sample(on: date) -> str:
    recent, old = on.replace(day=1), date(on.year - 3, 12, 1)
    return f"""\
entity,capacity,as_of,kind,factor
Corretora,10000000.00,{recent},,
Banco,35000000.00,{recent},,
Fundo Ipê,20000000.00,{recent},fund,
Gestora Norte,8000000.00,{old},other,
"""


BALANCES_SAMPLE = """\
month,account,balance
2026-09,1.1.0.00.00.00-2,4000000.00
2026-09,1.2.0.00.00.00-5,30000000.00
2026-09,1.3.0.00.00.00-8,50000000.00
2026-09,1.3.1.10.00.00-4,35000000.00
2026-09,1.3.1.10.01.00-3,28000000.00
2026-09,1.3.6.00.00.00-0,9000000.00
2026-09,4.2.0.00.00.00-2,20000000.00
2026-09,settlement_fund,2000000.00
2026-09,6.0.0.00.00.00-4,60000000.00
2026-09,7.0.0.00.00.00-3,12000000.00
2026-09,8.0.0.00.00.00-2,-9000000.00
"""
HISTORY_SAMPLE = """\
month,afld0,pla
2026-05,52000000.00,60000000.00
2026-06,55000000.00,62000000.00
2026-07,44000000.00,58900000.00
2026-08,47000000.00,61000000.00
"""
