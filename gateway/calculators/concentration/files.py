"""The tables of `risk concentration`."""

import logging
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from gateway import tables as t
from gateway.calculators.market import fill
from gateway.calculators.market.data import MarketData
from risk import concentration as c
from risk.concentration.products import FACTOR_FAMILIES
from risk.money import ZERO

log = logging.getLogger(__name__)


def _expiry_column() -> t.Column:
    """A code or a band as written, or a date however it is spelt."""
    as_text, as_day = t.text("expiry"), t.day("expiry", default=None)

    def parse(cell: str, spelling: Any) -> str:
        try:
            return str(as_day.parse(cell, spelling))
        except ValueError:
            name = str(as_text.parse(cell, spelling))
            return c.ALL_EXPIRIES if name.lower() == c.ALL_EXPIRIES else name.upper()

    return replace(as_day, parse=parse)


_INSTRUMENT = (
    t.choice("family", c.Family),
    t.text("underlying"),
    _expiry_column(),
    t.choice("option_type", c.OptionType, default=None),
)
_CONTRACTS = (
    t.text("contract"),
    *_INSTRUMENT,
    t.boolean("barrier", default=False),
    t.number("strike", default=None, minimum=0),
    t.number("delta", default=None),
    t.number("unit_margin", default=None),
)
_POSITIONS = (
    t.party("participant"),
    t.party("client"),
    t.party("group", default=None),
    t.text("contract"),
    t.money("quantity").sided(lender=1, borrower=-1),
    t.boolean("covered", default=False),
    t.boolean("early_settlement", default=False),
)
_SCOPE = (
    *_INSTRUMENT,
    t.boolean("barrier", default=None),
    t.choice("level", c.Level, default=None),
    t.choice("side", c.Side, default=None),
)
_PARAMETERS = (
    *(t.money(f"{name}_{n}", default=None, minimum=0) for name in ("limit", "floor") for n in "12"),
    *(t.fraction(f"share_{n}", default=None, maximum=None) for n in "12"),
    *(
        t.fraction(f"{name}_share_{n}", default=None)
        for name in ("circulation", "deliverable")
        for n in "12"
    ),
    *(
        t.money(name, default=None, minimum=0)
        for name in ("open_interest", "traded", "circulation", "deliverable")
    ),
    *(t.integer(f"convergence_days_{n}", default=None, minimum=1) for n in "12"),
    t.integer("days_to_notice", default=None),
    t.fraction("margin_rate", default=None),
)
_FACTORS = (
    t.choice("family", {family.value: family for family in FACTOR_FAMILIES}),
    t.text("underlying"),
    t.text("contract"),
    t.number("pivot_factor"),
)
_CAPS = (
    t.text("underlying"),
    t.choice("market", c.Market),
    t.money("cap", minimum=0),
    t.money("open_quantity", default=None, minimum=0),
)
_TRADES = (
    t.text("trade"),
    t.text("underlying"),
    t.choice("market", {m.value: m for m in (c.Market.FORWARDS, c.Market.LOANS)}),
    t.integer("sequence"),
    t.money("quantity", minimum=0),
    t.boolean("rollover", default=False),
)


@dataclass(frozen=True)
class Inputs:
    positions: list[c.Position]
    client_groups: dict[str, str]
    factors: list[c.FactorMember]
    settings: list[c.Setting]
    settings_file: str
    open_interest: dict[c.Instrument, Decimal]


def read_inputs(folder: t.Folder, market: MarketData | None = None) -> Inputs:
    table = (folder.optional if market else folder.read)("contracts", *_CONTRACTS)
    table.unique("contract")
    contracts = dict(table.build(lambda contract, **row: (contract, c.Contract(contract, **row))))

    table = folder.read("positions", *_POSITIONS)
    table.not_empty()
    if market:
        contracts |= fill.listed_contracts(set(table["contract"]) - set(contracts), market)
    table.refer("contract", contracts, "contracts")
    groups: dict[str, str] = {}
    for index, (client, group) in enumerate(zip(table["client"], table["group"], strict=True)):
        if group and groups.setdefault(client, group) != group:
            raise table.error(index, "group", f"an earlier row puts {client} in {groups[client]}")

    def position(contract: str, **row: Any) -> c.Position:
        del row["group"]
        return c.Position(contract=contracts[contract], **row)

    positions = table.build(position)

    factors = []
    if table := folder.optional("factors", *_FACTORS):
        table.unique("family", "underlying", "contract")
        table.refer("contract", contracts, "contracts")
        factors = table.build(
            lambda family, underlying, contract, pivot_factor: c.FactorMember(
                c.Instrument(family, underlying), contracts[contract], pivot_factor
            )
        )

    table = folder.read("limits", *_SCOPE, *_PARAMETERS)
    table.unique(*(column.name for column in reversed(_SCOPE)))
    if market:
        fill.fill_traded(table, market)

    def setting(**row: Any) -> c.Setting:
        scope = {column.name: row.pop(column.name) for column in _SCOPE}
        return c.Setting(parameters=c.Parameters(**row), **scope)

    expiries = {(k.family, k.underlying, k.expiry) for k in contracts.values()}
    held = {key[:2] for key in expiries}
    keys = zip(table["family"], table["underlying"], table["expiry"], strict=True)
    if unused := [
        str(number)
        for number, key in zip(table.row_numbers, keys, strict=True)
        if key[2] not in (None, c.ALL_EXPIRIES) and key[:2] in held and key not in expiries
    ]:
        log.warning("%s: no contract has the expiry of row %s", table.name, ", ".join(unused[:20]))
    interest = fill.open_interest(contracts, market) if market else {}
    return Inputs(positions, groups, factors, table.build(setting), table.name, interest)


def read_markets(
    folder: t.Folder, whole_market: list[c.Position] | None
) -> list[tuple[c.MarketCheck, list[c.Registration]]]:
    """Each cap, with the open trades of its market."""
    if not (path := folder.find("caps")):
        return []
    caps = t.read_table(path, _CAPS, decimal_mark=folder.decimal_mark)
    caps.unique("underlying", "market")
    trades: dict[tuple[str, c.Market], list[c.Registration]] = {}
    if table := folder.optional("trades", *_TRADES):
        table.unique("underlying", "market", "sequence")
        for row in table.rows():
            key = row.pop("underlying"), row.pop("market")
            trades.setdefault(key, []).append(c.Registration(**row))
    if uncapped := trades.keys() - set(zip(caps["underlying"], caps["market"], strict=True)):
        log.warning("%s: has no cap for the trades in %s %s", caps.name, *min(uncapped))
    totals = c.market_totals(whole_market or ())
    found = []
    for index, row in enumerate(caps.rows()):
        key, quantity = (row["underlying"], row["market"]), row["open_quantity"]
        if quantity is None and whole_market is None:
            raise caps.error(index, "open_quantity", "is empty; give it, or --whole-market")
        quantity = totals.get(key, ZERO) if quantity is None else quantity
        found.append((c.MarketCheck(*key, quantity, row["cap"]), trades.get(key, [])))
    return sorted(found, key=lambda entry: not entry[0].breach)


SAMPLES = {
    "contracts": """\
contract,family,underlying,expiry,option_type,strike,delta,unit_margin
DOLF27,future,USD,F27,,,,18000.00
DOLF27C55,option,USD,F27,call,5500,0.40,9000.00
ABCD-C30,equity_option,ABCD3,F27,call,30,,4.50
ABCD-P28,equity_option,ABCD3,F27,put,28,,3.00
ABCD-LOAN,loan,ABCD3,,,,,7.50
""",
    "positions": """\
participant,client,group,contract,quantity
Corretora,Fundo Ipê,Gestora Norte,DOLF27,-7000
Corretora,Fundo Jatobá,Gestora Norte,DOLF27,-3000
Corretora,Fundo Ipê,Gestora Norte,DOLF27C55,2000
Banco,Tesouraria Sul,,ABCD-C30,-50000
Banco,Tesouraria Sul,,ABCD-P28,-20000
Banco,Tesouraria Sul,,ABCD-LOAN,-40000
""",
    "limits": """\
family,underlying,expiry,level,share_1,share_2,floor_1,floor_2,open_interest,traded,circulation,\
circulation_share_1,circulation_share_2,margin_rate
future,USD,,,0.20,0.30,5000,9000,21000,,,,,0.50
future,USD,,AG5,0.50,0.75,,,,,,,,
option,USD,,,0.20,0.35,1000,2900,5500,,,,,0.50
option,USD,all,,0.20,0.35,2000,5000,9000,,,,,0.50
equity_option,ABCD3,,,0.30,0.40,60000,70000,,200000,2000000,0.03,0.04,0.50
equity_option,ABCD3,all,,0.50,0.60,90000,100000,,200000,2000000,0.05,0.06,0.50
loan,ABCD3,,,0.30,0.40,30000,35000,,200000,2000000,0.025,0.03,0.50
factor,Dollar,,,0.40,0.60,10000,15000,30000,,,,,0.50
""",
    "factors": """\
family,underlying,contract,pivot_factor
factor,Dollar,DOLF27,1
factor,Dollar,DOLF27C55,0.40
""",
    "caps": """\
underlying,market,cap,open_quantity
ABCD3,loans,400000,410000
ABCD3,total,900000,720000
""",
    "trades": """\
trade,underlying,market,sequence,quantity,rollover
L-17,ABCD3,loans,17,25000,no
L-18,ABCD3,loans,18,15000,yes
""",
}
