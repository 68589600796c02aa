"""The back-test as one SVG picture: a panel for each horizon, and one for each bank."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

from risk.fx.backtest import Window

_WIDTH, _PANEL, _LEFT, _RIGHT, _PLOT, _HEAD = 860, 240, 110, 30, 160, 30
_NOT_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


class _Bar(NamedTuple):
    day: date
    value: float
    limits: tuple[float, ...]
    exception: bool


def chart(result: Mapping[str, Any], windows: Mapping[int, Sequence[Window]]) -> str:
    panels = []
    for horizon in result["horizons"]:
        days, stress = horizon["days"], float(horizon["stress"])
        falls, rises = horizon["long"]["moves"], horizon["short"]["moves"]
        beyond = {move["from"] for move in falls + rises}
        bars = [
            _Bar(window.start, float(window.move), (stress, -stress), window.start in beyond)
            for window in windows[days]
        ]
        title = f"{days}-day moves against {stress:.2%}. "
        panels.append(_panel(f"{title}Exceptions: {len(falls)} long, {len(rises)} short", bars))
    for bank in result.get("banks", ()):
        bars = [
            _Bar(
                x["date"],
                float(x["loss_brl"]),
                (float(x["collateral_brl"]),),
                x["shortfall_brl"] > 0,
            )
            for x in bank["daily"]
        ]
        title = f"{bank['name']}: {bank['days']}-day losses against collateral, in R$. "
        panels.append(_panel(f"{title}Exceptions: {bank['exceptions']}", bars, ",.0f"))
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" '
        f'height="{_HEAD + _PANEL * len(panels)}" font-family="sans-serif" font-size="12">',
        '<rect width="100%" height="100%" fill="white"/>',
        _text(10, 18, "Bars: by starting day. Black lines: what was held. Red dots: exceptions."),
    ]
    for number, panel in enumerate(panels):
        parts += [f'<g transform="translate(0 {_HEAD + _PANEL * number})">', *panel, "</g>"]
    return "\n".join([*parts, "</svg>\n"])


def _panel(title: str, bars: Sequence[_Bar], spelling: str = ".1%") -> Iterator[str]:
    values = [0.0, *(value for bar in bars for value in (bar.value, *bar.limits))]
    low, high, first = min(values), max(values), bars[0].day
    step = (_WIDTH - _LEFT - _RIGHT) / ((bars[-1].day - first).days + 1)

    def x(day: date) -> float:
        return round(_LEFT + step * ((day - first).days + 0.5), 2)

    def y(value: float) -> float:
        return round(45 + _PLOT * (high - value) / (high - low or 1), 1)

    yield _text(10, 24, title, 'font-size="14" font-weight="bold"')
    for level in [0, *(edge for edge in (low, high) if abs(y(edge) - y(0)) > 12)]:
        yield f'<path d="M{_LEFT} {y(level)}H{_WIDTH - _RIGHT}" stroke="#ddd"/>'
        yield _text(_LEFT - 6, y(level) + 4, format(level, spelling), 'text-anchor="end"')
    strokes = "".join(f"M{x(bar.day)} {y(0)}V{y(bar.value)}" for bar in bars)
    width = min(40, max(0.5, step * 0.7))
    yield f'<path d="{strokes}" stroke="#6fa3cf" stroke-width="{width:.1f}"/>'
    for limits in zip(*(bar.limits for bar in bars), strict=True):
        points = " ".join(
            f"{x(bar.day) + edge:.1f},{y(limit)}"
            for bar, limit in zip(bars, limits, strict=True)
            for edge in (-step / 2, step / 2)
        )
        yield f'<polyline points="{points}" fill="none" stroke="#222"/>'
    for bar in bars:
        if bar.exception:
            yield f'<circle cx="{x(bar.day)}" cy="{y(bar.value)}" r="3" fill="#c0392b"/>'
    labelled = float("-inf")
    for bar in bars:
        if x(bar.day) - labelled > 110:
            labelled = x(bar.day)
            yield _text(labelled, 45 + _PLOT + 20, str(bar.day), 'text-anchor="middle"')


def _text(x: float, y: float, text: str, style: str = "") -> str:
    return f'<text x="{x}" y="{y}" {style}>{escape(_NOT_XML.sub(" ", text))}</text>'
