"""`risk default`."""

from collections.abc import Iterator
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import typer

from gateway.calculators.output import (
    Csv,
    DecimalMark,
    Directory,
    Sample,
    output_format,
    report,
    write_folder,
)
from gateway.terminal.options import Json
from risk.money import ZERO, grouped

if TYPE_CHECKING:
    from risk.b3.chain import Chain
    from risk.b3.default import Outcome

app = typer.Typer()

_COLUMNS = ("declared_on", "layer", "resource", "payer", "under", "amount_brl", "rule")


@app.command()
def default(
    folder: Directory,
    as_json: Json = False,
    as_csv: Csv = False,
    sample: Sample = False,
    decimal_mark: DecimalMark = None,
) -> None:
    """Who pays for a default at Câmara B3, through the 14 layers."""
    from gateway.calculators.b3 import samples
    from gateway.calculators.b3.defaults import read_default
    from gateway.tables import Folder, collector_paused
    from risk.b3.default import allocate, restitutions

    if sample:
        write_folder(folder, samples.DEFAULT)
        return
    form = output_format(as_json, as_csv)
    with collector_paused():
        losses, resources, balances = read_default(Folder(folder, decimal_mark))
        outcomes = allocate(losses, resources, balances)
        rows = [row for outcome in outcomes for row in _rows(outcome)]
    loss = sum((each.amount for each in losses), ZERO)
    uncovered = sum((outcome.uncovered for outcome in outcomes), ZERO)
    holders = {resource.chain.name for resource in resources}
    document = {
        "loss_brl": loss,
        "uncovered_brl": uncovered,
        "payments": rows,
        "attributions": [
            {
                "failer": attribution.failer.name,
                "under": _under(attribution.failer),
                "failed_brl": attribution.failed,
                "own_brl": attribution.own,
                "debtors": [
                    {"debtor": chain.name, "under": _under(chain), "attributed_brl": share}
                    for chain, share in attribution.shares.items()
                ],
            }
            for outcome in outcomes
            for attribution in outcome.attributions
        ],
        "restitutions": [
            {"payer": s.payer, "under": _under(s.chain), "kind": s.kind, "amount_brl": amount}
            for s, amount in restitutions(outcomes, resources).items()
        ],
        # Most likely misspelt, and others would pay in their place.
        "without_resources": sorted({n for each in losses for n in each.chain if n} - holders),
    }
    report(form, document, rows, _COLUMNS, _notes(loss, uncovered, document))
    if uncovered:
        raise typer.Exit(1)


def _rows(outcome: "Outcome") -> Iterator[dict[str, Any]]:
    from risk.b3.default import LAYERS

    day = outcome.losses[0].declared_on
    for paid in outcome.payments:
        payer = (paid.source.payer, _under(paid.source.chain))
        rule = "annex 1" if paid.attributed else "1.5"
        values = (day, paid.layer, LAYERS[paid.layer], *payer, paid.amount, rule)
        yield dict(zip(_COLUMNS, values, strict=True))
    for chain, amount in outcome.borne.items():
        resource = f"solvent {chain.link}'s own money"
        borne = (day, None, resource, chain.name, _under(chain), amount, "2.1")
        yield dict(zip(_COLUMNS, borne, strict=True))


def _under(chain: "Chain") -> str:
    return " / ".join([name for name in chain if name][:-1])


def _notes(loss: Decimal, uncovered: Decimal, document: dict[str, Any]) -> Iterator[str]:
    yield ""
    if uncovered:
        yield f"Of a loss of R$ {grouped(loss)}, R$ {grouped(uncovered)} is uncovered."
        yield "`risk fund --call` shares that among the members."
    else:
        yield f"The loss of R$ {grouped(loss)} is covered."
    if names := document["without_resources"]:
        yield f"No resources are listed for {', '.join(names[:20])}{', ...' * (len(names) > 20)}."
    for row in document["restitutions"]:
        verb = "gets back" if row["amount_brl"] > 0 else "has yet to bear"
        under = f" under {row['under']}" if row["under"] else ""
        yield f"{row['payer']}{under} {verb} R$ {grouped(abs(row['amount_brl']))} ({row['kind']})."
