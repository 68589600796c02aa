"""The tables of `risk default` and `risk fund`."""

from datetime import date
from decimal import Decimal
from typing import Any

from gateway import tables as t
from gateway.calculators.b3.tables import CHAIN, amount, chain_of, check_spelling
from risk.b3.attribution import NetBalance
from risk.b3.chain import Chain, Kind, Link, Resource
from risk.b3.default import Loss
from risk.b3.fund import Paid, Requirement
from risk.money import ZERO


def read_resources(tables: t.Folder) -> tuple[t.Table, list[Resource]]:
    table = tables.read(
        "resources",
        *CHAIN,
        t.choice("kind", Kind),
        amount("amount"),
        t.text("guarantor", default=""),
        amount("free", ZERO),
        t.boolean("consent", default=False),
        amount("required", None),
        t.day("replenishes", default=None),
        amount("drawn", None),
    )
    return table, table.build(lambda **row: Resource(chain_of(row), **row))


def read_default(tables: t.Folder) -> tuple[list[Loss], list[Resource], list[NetBalance]]:
    losses = tables.read(
        "losses",
        *CHAIN,
        amount("loss"),
        t.choice("reaches", Link, default=Link.MEMBER),
        amount("failed", None),
        t.day("declared_on", default=None),
        t.day("closed_on", default=None),
    )
    held, resources = read_resources(tables)
    if None in losses["declared_on"] and (any(losses["declared_on"]) or any(held["replenishes"])):
        cause = "is empty, but other rows or a replenishment are dated"
        raise losses.error(losses["declared_on"].index(None), "declared_on", cause)
    # With no balances, a loss with no client would pass its debtors by without a word.
    read = tables.read if "" in losses["client"] else tables.optional
    balances = read(
        "balances", *CHAIN, amount("balance", signed=True), t.boolean("direct", default=False)
    )
    balances.unique(*Chain._fields)
    check_spelling((table, Chain._fields) for table in (held, balances, losses))
    return (
        losses.build(lambda **row: Loss(chain_of(row), row.pop("loss"), **row)),
        resources,
        balances.build(lambda **row: NetBalance(chain_of(row), row["balance"], row["direct"])),
    )


def read_fund(
    tables: t.Folder, today: date
) -> tuple[list[Requirement], dict[Chain, Decimal], list[Paid]]:
    contributions = tables.read(
        "contributions",
        *CHAIN[:2],
        amount("required"),
        amount("balance", None),
        t.day("since", default=date.min),
    )
    contributions.unique("member", "participant", "since")
    requirements = contributions.build(
        lambda **row: Requirement(chain_of(row).checked(), row["required"], row["since"])
    )
    balances = {
        requirement.chain: balance
        for requirement, balance in sorted(
            zip(requirements, contributions["balance"], strict=True), key=lambda p: p[0].since
        )
        if balance is not None and requirement.since <= today
    }
    known = {requirement.chain for requirement in requirements}

    def payment(**row: Any) -> Paid:
        chain = chain_of(row)
        if chain not in known:
            raise ValueError(f"{chain.name} is not in {contributions.name}")
        if row["execution"] and (chain.participant or not chain.member):
            raise ValueError("only members meet cash calls; a replenishment has no execution")
        return Paid(chain, row["date"], row["amount"], row["execution"])

    payments = tables.optional(
        "payments", *CHAIN[:2], t.day("date"), amount("amount"), t.text("execution", default="")
    )
    check_spelling([(contributions, Chain._fields[:2]), (payments, ["execution"])])
    return requirements, balances, payments.build(payment)
