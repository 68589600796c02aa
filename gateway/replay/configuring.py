"""A configuration for a log: its house and banks, with room for its trades."""

import json
import re
from decimal import Decimal
from itertools import count
from typing import NamedTuple

from gateway.errors import Unusable
from gateway.replay.survey import Survey
from risk.money import ZERO

_MILLION = 1_000_000
_NO_RATE = Decimal("5.4100")
_ISPB, _CNPJ = re.compile(r"[0-9A-Z]{8}"), re.compile(r"[0-9A-Z]{12}[0-9]{2}")
_SHAPES = {
    "sisbacen_code": re.compile(r"[0-9]{1,5}"),
    "correspondent_bic": re.compile(r"[0-9A-Z]{8,12}"),
    "correspondent_account": re.compile(r"[ -~]{1,20}"),
}


class Configured(NamedTuple):
    text: str
    found: str
    guesses: list[str]


def configuration_for(survey: Survey, name: str) -> Configured:
    house_cnpj = next((c for c, _ in survey.house_cnpjs.most_common() if _CNPJ.fullmatch(c)), "")
    houses = survey.fx_houses or survey.houses
    house = next((ispb for ispb, _ in houses.most_common()), house_cnpj[:8])
    if not _ISPB.fullmatch(house):
        raise Unusable(f"{name}: no message in it shows an FX clearing house")
    guessed: dict[str, list[str]] = {}

    def line(owner: str, key: str, value: object, guess: object) -> str:
        if value:
            return f"{key} = {json.dumps(value)}"
        guessed.setdefault(key, []).append(owner)
        return f"{key} = {json.dumps(guess)}  # Guessed."

    def party(ispb: str, is_seen: bool, cnpj: str, code: int) -> list[str]:
        shown = {k: v for k, v in survey.details[ispb].items() if _SHAPES[k].fullmatch(v)}
        return [
            line(ispb, "ispb", is_seen and ispb, ispb),
            line(ispb, "cnpj", cnpj, _head_office(ispb)),
            line(ispb, "sisbacen_code", int(shown.get("sisbacen_code", 0)), code),
            line(ispb, "correspondent_bic", shown.get("correspondent_bic"), "XXXXUS33"),
            line(ispb, "correspondent_account", shown.get("correspondent_account"), ispb),
        ]

    rate = survey.first_rate if survey.first_rate and 0 < survey.first_rate < 1000 else _NO_RATE
    lines = [
        "# Written from a log. Limits and collateral are not the real ones: they leave room for",
        "# every trade in it. `spb-gateway init` writes a file that shows the other keys.",
        "\n[house]",
        *party(house, bool(houses), house_cnpj, 99_999),
        f'central_bank_ispb = "{survey.central_bank}"',
        *(['registration = "per_side"'] if survey.is_per_side() else []),
        "\n[risk]",
        f'market_rate = "{rate:f}"  # Guessed.',
    ]
    if survey.fee:
        lines += ["\n[settlement]", f'fee = "{survey.fee:f}"  # Guessed, from a BMC0112.']
    banks, codes = _banks(survey, house, house_cnpj), count(1001)
    for ispb, (is_seen, cnpj) in banks.items():
        billed = (r for (agent, _), r in survey.results.items() if agent == ispb)
        usd = survey.gross_usd[ispb] + survey.gross_usd[cnpj]
        for result in billed:
            usd += abs(result.announced_brl) / rate + abs(result.unexplained_usd or ZERO)
        limit = min(int(2 * abs(usd) / _MILLION + 1) * _MILLION, 10**11)
        lines += [
            "\n[[agents]]",
            f'name = "Bank {ispb}"',
            *party(ispb, is_seen, cnpj, next(codes)),
            f"limit_usd = {limit:_}",
            f"first_limit_usd = {limit:_}",
            f"collateral_brl = {int(limit * rate):_}",
        ]
    if not banks:
        raise Unusable(f"{name}: no message in it names a bank")
    source = "the first trade's rate" if rate == survey.first_rate else "as the log has no trade"
    guesses = [
        "limits and collateral, with room for every trade: nothing will be held for want of them",
        f"risk.market_rate {rate:f}, {source}",
        *([f"settlement.fee {survey.fee:f}, from a BMC0112"] if survey.fee else []),
        *(f"{key} of {', '.join(owners)}" for key, owners in guessed.items()),
    ]
    found = f"house {house} and {len(banks)} bank{'s' * (len(banks) != 1)}: {', '.join(banks)}"
    return Configured("\n".join(lines) + "\n", found, guesses)


def _banks(survey: Survey, house: str, house_cnpj: str) -> dict[str, tuple[bool, str]]:
    """By ISPB: whether the log shows that ISPB, and the CNPJ if it shows one."""
    others = {house, survey.central_bank, *survey.houses}
    seen = {ispb for ispb in survey.parties().keys() - others if _ISPB.fullmatch(ispb)}
    banks: dict[str, tuple[bool, str]] = dict.fromkeys(seen, (True, ""))
    taken = {house_cnpj}
    for ispb, cnpj in survey.cnpjs.items():
        is_valid = _ISPB.fullmatch(ispb) and _CNPJ.fullmatch(cnpj)
        if is_valid and ispb not in others and cnpj not in taken:
            banks[ispb] = True, cnpj
            taken.add(cnpj)
    for cnpj in survey.traders:
        if cnpj not in taken and _CNPJ.fullmatch(cnpj):
            # An ISPB is usually its CNPJ's root.
            ispb = survey.ispbs.get(cnpj[:8], cnpj[:8])
            if ispb in others or not _ISPB.fullmatch(ispb) or banks.get(ispb, (False, ""))[1]:
                ispb = f"Z{len(banks):07}"
            banks[ispb] = ispb in seen or cnpj[:8] in survey.ispbs, cnpj
    return dict(sorted(banks.items()))


def _head_office(root: str) -> str:
    """The CNPJ of branch 0001, with its two check digits."""
    cnpj = f"{root}0001"
    for _ in range(2):
        total = sum((ord(c) - ord("0")) * (2 + n % 8) for n, c in enumerate(reversed(cnpj)))
        cnpj += str(0 if total % 11 < 2 else 11 - total % 11)
    return cnpj
