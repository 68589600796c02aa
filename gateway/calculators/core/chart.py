"""The worst scenario's cash ladders as one SVG picture, which needs no plotting library."""

import re
from collections.abc import Iterator, Sequence
from xml.sax.saxutils import escape

from gateway.calculators.core.document import NOTICE, ladder, reais
from risk.core import AccountRisk
from risk.money import grouped

MOST_ACCOUNTS = 12
_WIDTH, _PANEL, _LEFT, _RIGHT, _PLOT, _HEAD = 860, 250, 130, 20, 160, 50
_NOT_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def chart(accounts: Sequence[AccountRisk]) -> str:
    """The accounts with the lowest collateral balances, worst first."""
    shown = sorted(accounts, key=lambda found: found.losses.balance)[:MOST_ACCOUNTS]
    height = _HEAD + _PANEL * len(shown)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{height}" '
        'font-family="sans-serif" font-size="12">',
        '<rect width="100%" height="100%" fill="white"/>',
        _text(10, 18, "Bars: each day's cash in R$, with the collateral. Line: the running total."),
        _text(10, 36, NOTICE),
    ]
    for number, found in enumerate(shown):
        parts += [f'<g transform="translate(0 {_HEAD + _PANEL * number})">', *_panel(found), "</g>"]
    return "\n".join([*parts, "</svg>\n"])


def _panel(found: AccountRisk) -> Iterator[str]:
    rows = ladder(found)
    cash = [float(row["positions"] + row["collateral"]) for row in rows]
    running = [float(row["cumulative"]) for row in rows]
    low, high = min(0, *cash, *running), max(0, *cash, *running)
    step = (_WIDTH - _LEFT - _RIGHT) / len(rows)

    def y(value: float) -> float:
        return round(45 + _PLOT * (high - value) / (high - low or 1), 1)

    title = f"{found.account.name}: risk R$ {grouped(reais(found.risk))}, scenario {found.scenario}"
    yield _text(10, 24, title, 'font-size="14" font-weight="bold"')
    for level in [0, *(edge for edge in (low, high) if abs(y(edge) - y(0)) > 12)]:
        colour = "#ddd" if level else "#666"
        yield f'<path d="M{_LEFT} {y(level)}H{_WIDTH - _RIGHT}" stroke="{colour}"/>'
        yield _text(_LEFT - 6, y(level) + 4, f"{level:,.0f}", 'text-anchor="end"')
    centres = [round(_LEFT + step * (day + 0.5), 1) for day in range(len(rows))]
    for day, (x, amount) in enumerate(zip(centres, cash, strict=True), 1):
        colour = "#d9775f" if amount < 0 else "#6fa3cf"
        yield (
            f'<path d="M{x} {y(0)}V{y(amount)}" stroke="{colour}" stroke-width="{step * 0.6:.1f}"/>'
        )
        if (day - 1) % (len(rows) // 16 + 1) == 0:
            yield _text(x, 45 + _PLOT + 20, f"D+{day}", 'text-anchor="middle"')
    points = " ".join(f"{x},{y(total)}" for x, total in zip(centres, running, strict=True))
    yield f'<polyline points="{points}" fill="none" stroke="#222" stroke-width="2"/>'
    worst = found.losses.worst_day - 1
    yield f'<circle cx="{centres[worst]}" cy="{y(running[worst])}" r="4" fill="#222"/>'


def _text(x: float, y: float, text: str, style: str = "") -> str:
    return f'<text x="{x}" y="{y}" {style}>{escape(_NOT_XML.sub(" ", text))}</text>'
