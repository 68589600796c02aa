"""`--help` lists the sub-commands under headings, so that a newcomer sees where to start."""

from typing import Any

from typer.core import TyperGroup

_SECTIONS = {
    "Start here": "demo sandbox init",
    "Run the house": "serve command commands ptax",
    "Look at it": "status trades positions settlement report why quarantine",
    "The books": "statement trial-balance entries events reconcile pack",
    "Test a back office": "central-bank banks try-trade certify",
    "Captures and messages": "replay export publish conversation validate describe build"
    " compare-schemas",
    "Security and upkeep": "certificates test-certificates envelope broker-definitions store",
    "Calculators": "risk",
    "The FX house": "margin stress backtest fine",
    "Limits": "line capacity intraday accept pre-trade concentration",
    "Câmara B3": "core default fund cover delivery buy-in collateral",
}
_PLACES = {name: title for title, names in _SECTIONS.items() for name in names.split()}


class Sections(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        order, width = list(_PLACES), max(map(len, self.commands))
        rows: dict[str, list[tuple[str, str]]] = {}
        for name in sorted(
            self.commands, key=lambda n: order.index(n) if n in order else len(order)
        ):
            summary = self.commands[name].get_short_help_str(limit=200)
            rows.setdefault(_PLACES.get(name, "Commands"), []).append((name.ljust(width), summary))
        for title, lines in rows.items():
            with formatter.section(title):
                formatter.write_dl(lines)
