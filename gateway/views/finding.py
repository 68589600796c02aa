"""One search box for whatever a screen shows: a bank, a number, an amount or some words."""

import re
from contextlib import suppress
from datetime import date

from gateway.store import search
from gateway.store.search import Period
from gateway.tables.vocabulary import folded
from gateway.views.errors import Invalid
from gateway.views.house import HouseView
from gateway.views.serialization import Json
from handlers.settings import Agent
from handlers.values import parse_number
from risk.money import grouped

MOST = 20
_MOST_READ = 500  # A bank's own are picked from among these.
_THOUSANDS = re.compile(r"[0-9]{1,3}(\.[0-9]{3})+")


def banks_named(agents: list[Agent], text: str) -> list[Agent]:
    """By part of the name, in any case and without accents, or by ISPB or CNPJ."""
    if not (wanted := folded(text)):
        return []
    return [
        agent
        for agent in agents
        if wanted in folded(agent.name) or wanted.upper() in (agent.ispb, agent.cnpj)
    ]


def messages_quoting(view: HouseView, text: str) -> list[Json]:
    # A NUOp is most often its sender's ISPB and the message's own control number.
    nuops = [ispb + text for ispb in view.names]
    values = sorted({text, text.upper(), *_spellings(text)})
    found = search.messages_quoting(view.source.store, values, nuops, _MOST_READ)
    return list(map(view.message_json, found))


def events_saying(view: HouseView, text: str) -> list[Json]:
    store = view.source.store
    saying = [text, *(grouped(parse_number(x)) for x in _spellings(text)[:1])]
    name = text.lower().replace(" ", "_")
    found = search.happenings(store, MOST, saying=saying + _spellings(text)[:1])
    found += search.happenings(store, MOST, name=name)
    return sorted({x["id"]: x for x in found}.values(), key=lambda x: -x["id"])[:MOST]


def ledger_entries(view: HouseView, text: str) -> list[Json]:
    """The one that has this id, which is its day and its number."""
    with suppress(ValueError, Invalid):
        day = date.fromisoformat(text.partition("/")[0])
        return [x for x in view.entries(Period(day, day))["entries"] if x["entry"] == text]
    return []


def _spellings(text: str) -> list[str]:
    """An amount or a rate as the console writes it, in the ways that a message may have it."""
    text = re.sub(r"^-?\s*(R|US)\$\s*|^-", "", text)
    if ("," in text and text.rfind(",") > text.rfind(".")) or _THOUSANDS.fullmatch(text):
        text = text.replace(".", "").replace(",", ".")
    with suppress(ValueError, ArithmeticError):
        if re.fullmatch(r"[0-9]{1,13}(\.[0-9]{1,8})?", text := text.replace(",", "")):
            number = parse_number(text)
            exact = (f"{number:.{n}f}" for n in (2, 4) if round(number, n) == number)
            return [*exact, f"{number.normalize():f}"]
    return []
