"""The tables of `risk cover`."""

import logging
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import numpy as np

from gateway import tables as t
from gateway.calculators.b3.defaults import read_resources
from gateway.calculators.b3.tables import amount, check_spelling
from gateway.errors import Unusable
from gateway.tables.spelling import shown
from risk.b3.chain import Chain, Resource
from risk.b3.cover_two import payment_needs
from risk.safeguards.cover import Grid

MAX_CELLS = 20_000_000

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Inputs:
    """`stated_needs`: the needs are from stressed SLMs, not from the losses before collateral."""

    accounts: list[Chain]
    members: list[str]
    scenarios: list[str]
    losses: Grid
    needs: Grid
    stated_needs: bool
    resources: list[Resource]
    lines: list[tuple[str, Decimal]]
    groups: dict[str, str]


def read_cover(tables: t.Folder, losses_path: Path | None) -> Inputs:
    names = ("account", "member", "participant")
    accounts = tables.read("accounts", *map(t.text, names), t.text("client", default=""))
    accounts.unique("account")
    chains = [
        Chain(row["member"], row["participant"], "", row["client"] or row["account"])
        for row in accounts.rows()
    ]
    held, resources = read_resources(tables)
    lines = tables.read("lines", t.text("provider"), amount("amount"))
    groups = tables.optional("groups", t.text("name"), t.text("group"))
    groups.unique("name")
    check_spelling(
        [
            (accounts, ("member", "participant", "client")),
            (held, Chain._fields),
            (lines, ["provider"]),
            (groups, ("name", "group")),
        ]
    )
    parties = {*lines["provider"], *held["guarantor"]}
    parties.update(name for chain in (*chains, *(r.chain for r in resources)) for name in chain)
    if strays := [shown(name) for name in groups["name"] if name not in parties]:
        log.warning("%s: in none of the other tables: %s", groups.name, ", ".join(strays[:20]))
    members = sorted({*accounts["member"], *held["member"]} - {""})
    slms = tables.find("balances")
    before = t.real("loss_without_collateral", minimum=0)
    scenarios, (losses, *gross) = _grids(
        tables,
        losses_path or tables.need("losses"),
        ("account", accounts["account"]),
        [t.real("loss", minimum=0), *([] if slms else [before])],
    )
    if slms:
        _, [balances] = _grids(tables, slms, ("member", members), [t.real("balance")], scenarios)
        needs = np.maximum(-balances.T, 0)
    else:
        needs = payment_needs(gross[0], chains, members)
    return Inputs(
        chains,
        members,
        scenarios,
        losses,
        needs,
        bool(slms),
        resources,
        list(zip(lines["provider"], lines["amount"], strict=True)),
        dict(zip(groups["name"], groups["group"], strict=True)),
    )


def _grids(
    tables: t.Folder,
    path: Path,
    owners: tuple[str, Sequence[str]],
    values: Sequence[t.Column],
    scenarios: Sequence[str] = (),
) -> tuple[list[str], list[Grid]]:
    """Each value by owner and scenario. A missing cell is an error, never a zero."""
    key, names = owners
    rows = {name: number for number, name in enumerate(names)}
    columns = {label: number for number, label in enumerate(scenarios)}
    row_of, column_of, cells = array("i"), array("i"), [array("d") for _ in values]
    wanted = [t.text(key), t.text("scenario"), *values]
    for chunk in t.read_chunks(path, wanted, decimal_mark=tables.decimal_mark, max_rows=MAX_CELLS):
        for label in () if scenarios else dict.fromkeys(chunk["scenario"]):
            columns.setdefault(label, len(columns))
        for name, numbers, into in ((key, rows, row_of), ("scenario", columns, column_of)):
            try:
                into.extend(map(numbers.__getitem__, chunk[name]))
            except KeyError as error:
                cause = f"{shown(error.args[0])} is in none of the other tables"
                raise chunk.error(chunk[name].index(error.args[0]), name, cause) from None
        for value, kept in zip(values, cells, strict=True):
            kept.extend(chunk[value.name])
    labels, size = list(columns), len(rows) * len(columns)
    if not size:
        raise Unusable(f"{path}: has no scenarios")
    if size > MAX_CELLS:
        raise Unusable(f"{path}: more than the limit of {MAX_CELLS:,} {key}s times scenarios")
    places = np.array(row_of, np.intp) * len(columns) + np.array(column_of, np.intp)
    counts = np.bincount(places, minlength=size)
    if (counts != 1).any():
        row, column = divmod(place := int((counts != 1).argmax()), len(columns))
        raise Unusable(
            f"{path}: {key} {shown(names[row])} has {counts[place]} rows for scenario "
            f"{shown(labels[column])}; it needs one"
        )
    grids = [np.empty((len(rows), len(columns))) for _ in values]
    for grid, kept in zip(grids, cells, strict=True):
        grid.reshape(-1)[places] = kept
    return labels, grids
