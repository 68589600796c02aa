"""Which deposited assets cover which date (risk manual 5.4)."""

from collections.abc import Iterable, Sequence
from decimal import ROUND_CEILING, Context, Decimal
from typing import NamedTuple

from risk.fx.controls import Cover
from risk.fx.linked_collateral import Balance
from risk.money import EXACT, ZERO, round_down, round_up

_UPWARDS = Context(prec=40, rounding=ROUND_CEILING)


class Asset(NamedTuple):
    """Cash or one bond. `value_brl` is whole centavos, after the usual haircut."""

    name: str
    in_dollars: bool
    is_cash: bool
    value_brl: Decimal


class Link(NamedTuple):
    exposure: int  # Its place in the cover's exposures.
    asset: str
    covers_brl: Decimal
    takes_brl: Decimal  # More than it covers, for a bond over the limit.


class Linking(NamedTuple):
    links: Sequence[Link]
    unlinked_brl: dict[str, Decimal]
    haircut_brl: Decimal  # Lost to the extra haircut.
    cash_wanted_brl: Decimal  # Missing, and only cash in the currency owed will do.


def preferred(assets: Iterable[Asset], *, owes_dollars: bool) -> list[Asset]:
    """Cash in the currency owed, bonds that follow it, and then the same in the other currency."""
    return sorted(assets, key=lambda a: (a.in_dollars != owes_dollars, not a.is_cash, a.name))


def link(
    assets: Sequence[Asset],
    cover: Cover,
    *,
    extra_haircut: Decimal = ZERO,
    liquidity: Balance | None = None,
) -> Linking:
    """Link `assets` to what each of the cover's dates requires.

    What lies above the limit is served first, as it is the choosier: cash in the currency owed,
    then bonds under `extra_haircut`, then the other cash. Where the debit is more than the
    `liquidity` that the house can raise, only the first of those will do.
    """
    left = {asset.name: asset.value_brl for asset in assets}
    links: list[Link] = []
    cash_wanted_brl = ZERO

    def take(place: int, need_brl: Decimal, order: Iterable[Asset], haircut: Decimal) -> Decimal:
        for asset in order:
            kept = 1 - (ZERO if asset.is_cash else haircut)
            covers = min(need_brl, round_down(EXACT.multiply(left[asset.name], kept)))
            if covers > 0:
                takes = round_up(_UPWARDS.divide(covers, kept))
                links.append(Link(place, asset.name, covers, takes))
                left[asset.name] -= takes
                need_brl -= covers
        return need_brl

    dates = list(enumerate(zip(cover.balances, cover.margins, strict=True)))
    excess = [min(m.required_brl, round_up(m.plo2_brl.copy_abs())) for m in cover.margins]
    for place, ((brl, usd), _) in dates:
        order = preferred(assets, owes_dollars=usd < 0)
        owed_cash = [a for a in order if a.is_cash and a.in_dollars == (usd < 0)]
        if liquidity and (-usd > liquidity.usd or -brl > liquidity.brl):
            cash_wanted_brl += take(place, excess[place], owed_cash, ZERO)
        else:
            bonds = [a for a in order if not a.is_cash]
            take(place, excess[place], [*owed_cash, *bonds, *order], extra_haircut)
    for place, ((brl, usd), margin) in dates:
        need_brl = margin.required_brl - excess[place]
        if margin.group == 3:
            # It may owe both currencies, and each debt prefers its own.
            for_reais = min(need_brl, -brl)
            take(place, for_reais, preferred(assets, owes_dollars=False), ZERO)
            need_brl -= for_reais
        take(place, need_brl, preferred(assets, owes_dollars=usd < 0), ZERO)
    haircut_brl = sum((x.takes_brl - x.covers_brl for x in links), ZERO)
    return Linking(links, left, haircut_brl, cash_wanted_brl)
