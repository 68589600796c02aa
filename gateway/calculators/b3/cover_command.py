"""`risk cover`."""

from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gateway.calculators.options import InUse, money_option
from gateway.calculators.output import (
    Csv,
    DecimalMark,
    Directory,
    Sample,
    output_format,
    write_folder,
)
from gateway.calculators.stress_output import finish
from gateway.terminal.options import Json

if TYPE_CHECKING:
    from risk.safeguards.cover import Cover

app = typer.Typer()


@app.command()
def cover(
    folder: Directory,
    losses: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="From `risk core --losses`. Default: DIR/losses.csv."),
    ] = None,
    participants: Annotated[
        int, typer.Option(metavar="M", min=0, help="Participants that default with a member.")
    ] = 2,
    client_groups: Annotated[
        int, typer.Option(metavar="K", min=0, help="Client groups that default with each.")
    ] = 2,
    threshold: Annotated[
        str, typer.Option(metavar="X", help="V: a larger deficit obliges an adjustment.")
    ] = "0",
    member_collateral: Annotated[
        bool, typer.Option("--member-collateral", help="Also deduct a member's own collateral.")
    ] = False,
    in_use: InUse = False,
    as_json: Json = False,
    as_csv: Csv = False,
    sample: Sample = False,
    decimal_mark: DecimalMark = None,
) -> None:
    """Câmara B3's cover-2 credit and liquidity tests."""
    from gateway.calculators.b3 import samples
    from gateway.calculators.b3.cover import read_cover
    from gateway.tables import Folder
    from gateway.views.stress import verdict, worst_case
    from risk.b3 import cover_two

    if sample:
        write_folder(folder, samples.COVER)
        return
    form, tolerated = output_format(as_json, as_csv), money_option("--threshold", threshold)
    given = read_cover(Folder(folder, decimal_mark), losses)

    def test(found: "Cover") -> dict[str, Any]:
        worst = worst_case(found, given.members, given.scenarios)
        obliged = Decimal(worst["deficit"]) > tolerated and not in_use
        return verdict(found.failed) | {"must_adjust": obliged, "worst": [worst]}

    credit = cover_two.credit(
        given.losses,
        given.accounts,
        given.members,
        given.resources,
        given.groups,
        participants=participants,
        client_groups=client_groups,
        member_collateral=member_collateral,
    )
    largest, of_any = (
        test(cover_two.liquidity(given.needs, given.members, given.lines, given.groups, any_pair=a))
        for a in (False, True)
    )
    needs = "stressed balances" if given.stated_needs else "losses before collateral"
    result = {
        "scenarios": {"count": len(given.scenarios)},
        "participants": participants,
        "client_groups": client_groups,
        "credit": test(credit),
        "liquidity": largest | {"needs_from": needs, "worst_of_any": of_any["worst"]},
    }
    finish(
        form,
        result,
        f"Scenarios: {len(given.scenarios):,}. M = {participants}, K = {client_groups}. "
        f"Payment needs are {needs}.",
    )
