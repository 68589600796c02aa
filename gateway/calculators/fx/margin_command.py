"""`risk margin`."""

from typing import Annotated

import typer

from gateway.calculators.options import fraction_option
from gateway.errors import Unusable
from gateway.terminal.options import Json, checked
from gateway.terminal.output import amount, print_json, print_table, say

app = typer.Typer()

_GROUPS = {
    1: "the agent owes nothing",
    2: "the agent owes one currency and receives the other",
    3: "the agent owes and receives nothing in return",
}


@app.command()
def margin(
    brl: Annotated[str, typer.Option(metavar="X", help="Net reais; negative when owed.")],
    usd: Annotated[str, typer.Option(metavar="X", help="Net dollars; negative when owed.")],
    rate: Annotated[str, typer.Option(metavar="X", help="TM, the market rate.")],
    limit: Annotated[str, typer.Option(metavar="X", help="LO, in dollars.")],
    first_limit: Annotated[str, typer.Option(metavar="X", help="LO1, in dollars.")],
    stress: Annotated[str, typer.Option(metavar="X", help="C_P, like 0.10 or 10%.")],
    liquidity_risk: Annotated[str, typer.Option(metavar="X", help="PRL, like 0.10 or 10%.")],
    additional: Annotated[str, typer.Option(metavar="X", help="AG, like 0.5 or 50%.")] = "0",
    stress_above_limit: Annotated[
        bool, typer.Option("--stress-above-limit", help="Also stress the dollars above LO.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Collateral to link for one agent's net balance on one settlement date."""
    from handlers.trading.analysis import margin_json
    from handlers.values import Money, Rate, Surcharge, parse_number
    from risk import fx

    balances = []
    for flag, text in (("--brl", brl), ("--usd", usd)):
        try:
            balances.append(parse_number(text, money=True))
        except ValueError as error:
            raise Unusable(f"{flag}: {error}") from None
    limits = fx.Limits(
        checked("--limit", Money, limit),
        checked("--first-limit", Money, first_limit),
        fraction_option("--additional", additional, Surcharge),
    )
    if limits.first_limit_usd > limits.limit_usd:
        raise Unusable("--first-limit: must not be above --limit")
    result = margin_json(
        fx.margin(
            fx.Balance(*balances),
            limits,
            rate=checked("--rate", Rate, rate),
            stress=fraction_option("--stress", stress),
            liquidity_risk=fraction_option("--liquidity-risk", liquidity_risk),
            stress_above_limit=stress_above_limit,
        )
    )
    if as_json:
        print_json(result)
        return
    group = result["group"]
    say(f"Group {group}: {_GROUPS[group]}.")
    if group > 1:
        stressed = "min(|USD|, LO)" if group == 2 and not stress_above_limit else "|USD|"
        terms = [
            ("PLO1", "plo1_brl", "-(dollars between LO1 and LO) x TM x PRL"),
            ("PLO2", "plo2_brl", "-(dollars above LO) x TM"),
            ("RLO", "rlo_brl", "PLO1 + PLO2"),
            ("RMM", "rmm_brl", "USD x TM + BRL"),
            ("RTE", "rte_brl", f"-{stressed} x TM x C_P"),
            ("Additional", "additional_brl", "min(0, the risks' sum) x AG"),
        ]
        shown = terms if group == 2 else terms[3:]
        print_table(("Term", ">R$", ""), ((t, amount(result[key]), how) for t, key, how in shown))
    say(f"Collateral to link: R$ {amount(result['required_brl'])}", "bold")
