"""The table of `risk accept`. A criterion's arguments are its columns."""

from collections.abc import Callable
from inspect import Parameter, signature
from pathlib import Path

from gateway import tables as t
from risk.intraday import acceptance

CRITERIA: dict[str, Callable[..., acceptance.Decision]] = {
    "exchange_trade": acceptance.exchange_trade,
    "equity_forward": acceptance.equity_forward,
    "otc_trade": acceptance.otc_trade,
    "otc_early_settlement": acceptance.otc_early_settlement,
    "swap_transfer": acceptance.swap_transfer,
    "registered_loan": acceptance.registered_loan,
    "loan_release": acceptance.loan_release,
    "cancel_allocation": acceptance.cancel_allocation,
    "transfer": acceptance.transfer,
    "change_cover": acceptance.change_cover,
    "amend_loan": acceptance.amend_loan,
    "settle_loan_early": acceptance.settle_loan_early,
}
_ARGUMENTS = {name: signature(criterion).parameters for name, criterion in CRITERIA.items()}


def _column(argument: Parameter) -> t.Column:
    if argument.annotation is bool:
        return t.boolean(argument.name, default=None)
    signed = "balance" in argument.name or "position" in argument.name
    return t.money(argument.name, default=None, minimum=None if signed else 0)


def decide(path: Path, mark: str | None) -> dict[str, list[tuple[str, acceptance.Decision]]]:
    """Each request's criteria and their decisions, a row at a time."""
    figures = {name: _column(a) for given in _ARGUMENTS.values() for name, a in given.items()}
    columns = [t.text("request"), t.choice("criterion", list(CRITERIA)), *figures.values()]
    table = t.read_table(path, columns, decimal_mark=mark)
    table.not_empty()
    requests: dict[str, list[tuple[str, acceptance.Decision]]] = {}
    for index, row in enumerate(table.rows()):
        criterion = row["criterion"]
        given = {name: row[name] for name in _ARGUMENTS[criterion] if row[name] is not None}
        for name, argument in _ARGUMENTS[criterion].items():
            if name not in given and argument.default is Parameter.empty:
                raise table.error(index, name, f"is needed for {criterion}")
        requests.setdefault(row["request"], []).append((criterion, CRITERIA[criterion](**given)))
    return requests


SAMPLE = """\
request,criterion,standalone_risk,threshold,operational_balance,operational_balance_after,residual,\
residual_after,position,position_after,limit_2
R1,cancel_allocation,900000.00,500000.00,2000000.00,1100000.00,300000.00,0,,,
R2,amend_loan,,,,,0,125000.00,,,
R3,registered_loan,,,,,,,2000,3000,3500
R3,registered_loan,,,,,,,-2500,-3500,3500
R4,change_cover,,,,,80000.00,60000.00,-2500,-3500,3500
"""
