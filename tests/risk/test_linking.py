"""Properties of linking. The worked cases are in tests/handlers/money/test_collateral.py."""

from collections import Counter
from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from risk import fx
from risk.fx.linking import Asset, link

MARKET = fx.Market(Decimal(5), [Decimal("0.1")] * 3, [Decimal("0.2")] * 3, Decimal("0.1"))
LIMITS = fx.Limits(Decimal(500), Decimal(200))
KINDS = [("BRL", False, True), ("USD", True, True), ("LFT", False, False), ("NTN", True, False)]


def amounts(low, high):
    return st.decimals(low, high, places=2)


@given(
    st.lists(amounts(0, 4000), min_size=4, max_size=4),
    st.lists(st.builds(fx.Balance, amounts(-5000, 5000), amounts(-1000, 1000)), max_size=3),
    amounts(0, "0.9"),
)
def test_no_asset_is_used_twice_and_none_is_idle_while_a_date_is_short(values, balances, haircut):
    assets = [Asset(*kind, value) for kind, value in zip(KINDS, values, strict=True)]
    exposures = [fx.Exposure(days, balance) for days, balance in enumerate(balances)]
    cover = fx.cover(exposures, sum(values), LIMITS, MARKET)
    linking, taken, covered = link(assets, cover, extra_haircut=haircut), Counter(), Counter()
    for each in linking.links:
        taken[each.asset] += each.takes_brl
        covered[each.exposure] += each.covers_brl
    for asset in assets:
        assert 0 <= linking.unlinked_brl[asset.name] == asset.value_brl - taken[asset.name]
    missing = [margin.required_brl - covered[n] for n, margin in enumerate(cover.margins)]
    assert min(missing, default=0) >= 0
    # Under the extra haircut, a bond's last few centavos cover nothing.
    assert not any(missing) or sum(linking.unlinked_brl.values()) < Decimal("0.20")
