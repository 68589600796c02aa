"""Reading who holds what: positions, collateral, accounts and participants."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from gateway import tables as t
from gateway.calculators.core.folder import floats
from gateway.calculators.core.instruments import Instruments
from gateway.errors import Unusable
from risk.core import Account, Collateral, Contract, Mode, Position
from risk.intraday import Participant
from risk.money import ZERO

_HOLDING = [t.text("account"), t.text("instrument"), t.money("quantity")]
_POSITION = [
    *_HOLDING[:2],
    t.money("quantity").sided(),
    t.choice("contract", Contract, default=None),
    t.real("trade_price", default=None),
    t.real("creditor_price", default=None),
    t.text("structure", default=None),
    *(t.boolean(name, default=None) for name in ("covered", "recallable", "to_collateral")),
]
_ACCOUNT = [
    t.text("account"),
    t.choice("mode", Mode, default=None),
    t.text("participant", default=None),
    t.text("master", default=None),
    t.money("liquidity_resource", default=None),
    t.boolean("intermediation", default=None),
    t.money("additional_margin", default=ZERO, minimum=0),
]
_PARTICIPANT = [
    t.text("participant"),
    t.money("limit", minimum=0),
    t.integer("worst_clients", minimum=1),
    t.money("member_collateral", default=ZERO, minimum=0),
    t.money("own_collateral", default=ZERO, minimum=0),
    t.money("additional_margin", default=ZERO, minimum=0),
]


@dataclass(frozen=True)
class Holdings:
    accounts: list[Account]
    additional_margins: dict[str, Decimal]
    limits: dict[str, Participant]  # For the operational balance, still without CORE's figures.


def read_holdings(folder: t.Folder, instruments: Instruments) -> Holdings:
    listed = folder.optional("accounts", *_ACCOUNT)
    names = set(listed["account"]) if listed.present else None
    positions: dict[str, list[Position]] = defaultdict(list)
    collateral: dict[str, list[Collateral]] = defaultdict(list)

    def known(account: str) -> str:
        # A misspelt account would otherwise drop out of its participant's balance.
        if names is not None and account not in names:
            raise ValueError(f"{account} is not among the accounts")
        return account

    def hold(account: str, instrument: str, **row: Any) -> None:
        held = instruments[instrument]
        if row["trade_price"] is not None:
            row["trade_price"] = instruments.trade_price(held.name, row["trade_price"])
        positions[known(account)].append(Position(held, **floats(row)))

    def post(account: str, instrument: str, quantity: Decimal) -> None:
        collateral[known(account)].append(Collateral(instruments[instrument], float(quantity)))

    def make(account: str, additional_margin: Decimal = ZERO, **row: Any) -> Account:
        return Account(account, positions[account], collateral[account], **floats(row))

    days = map(instruments.days.column, ("day", "grace_end"))
    folder.read("positions", *_POSITION, *days).build(hold)
    folder.optional("collateral", *_HOLDING).build(post)
    if names is None:
        accounts, margins = [make(name) for name in [*(positions | collateral)]], {}
    else:
        listed.unique("account")
        accounts = listed.build(make)
        margins = dict(zip(listed["account"], listed["additional_margin"], strict=True))
    return Holdings(accounts, margins, _read_limits(folder, accounts))


def _read_limits(folder: t.Folder, accounts: list[Account]) -> dict[str, Participant]:
    if not (table := folder.optional("participants", *_PARTICIPANT)).present:
        return {}
    table.unique("participant")
    active = {account.participant for account in accounts}

    def make(participant: str, **row: Any) -> tuple[str, Participant]:
        if participant not in active:
            raise ValueError(f"no row of the accounts table names the participant {participant}")
        return participant, Participant(**row)

    limits = dict(table.build(make))
    # A misspelt participant would otherwise take its accounts out of the balance.
    if unlisted := {name for name in active if name} - set(limits):
        raise Unusable(f"{table.name}: has no row for the participant {min(unlisted)}")
    return limits
