"""Splits, the waterfall and cash calls: worked cases, and properties against a slow oracle."""

import random
import subprocess
import sys
from datetime import date, timedelta
from decimal import Decimal as D
from decimal import localcontext
from fractions import Fraction

import pytest

from risk.safeguards import UNLIMITED, Call, Draw, Layer, cash_calls, split, waterfall

DAYS = [date(2026, 1, 1) + timedelta(n) for n in range(120)]


def amounts(**values):
    return {name: D(value) for name, value in values.items()}


def money(rng, most=1000):
    return D(rng.choice([0, rng.randrange(10), rng.randrange(most * 100)])) / 100


def test_odd_centavos_go_to_the_largest_remainders_then_by_name():
    # 100 / 3 = 33.33 each and one centavo over.
    assert split(D(100), amounts(c=1, b=1, a=1)) == amounts(a="33.34", b="33.33", c="33.33")
    # 0.10 x (1, 2, 4) / 7 = 1.43, 2.86 and 5.71 centavos.
    assert split(D("0.10"), amounts(a=1, b=2, c=4)) == amounts(a="0.01", b="0.03", c="0.06")


def test_what_a_capped_payer_cannot_bear_goes_to_the_others():
    # 30 each; a stops at 10, so 40 each; b stops at 35, so c pays 45.
    assert split(D(90), amounts(a=1, b=1, c=1), amounts(a=10, b=35)) == amounts(a=10, b=35, c=45)


@pytest.mark.parametrize("amount", ["-1", "0.001", "Infinity", "NaN"])
def test_only_whole_centavos_are_shared(amount):
    with pytest.raises(ValueError, match="centavos"):
        split(D(amount), amounts(a=1))


def exact_shares(amount, weights, caps):
    shares, free = dict.fromkeys(weights, Fraction(0)), {p for p in weights if weights[p]}
    while free:
        left = Fraction(amount) - sum(shares[p] for p in shares if p not in free)
        total = Fraction(sum(weights[p] for p in free))
        shares |= {p: left * Fraction(weights[p]) / total for p in free}
        over = {p for p in free if shares[p] > caps[p]}
        if not over:
            break
        shares |= {p: Fraction(caps[p]) for p in over}
        free -= over
    return shares


def test_shares_are_within_a_centavo_of_the_exact_ones_in_any_order_or_context():
    rng = random.Random(1)
    for _ in range(500):
        weights = {f"p{n}": money(rng) / 8 for n in range(rng.randrange(7))}
        caps, amount = {p: money(rng) for p in weights}, money(rng, 2000)
        shares, exact = split(amount, weights, caps), exact_shares(amount, weights, caps)
        assert sum(shares.values()) == sum(exact.values())
        assert all(abs(Fraction(shares[p]) - exact[p]) < Fraction(1, 100) for p in weights)
        assert all(shares[p] <= caps[p] for p in weights)
        with localcontext(prec=2):
            assert split(amount, dict(reversed(weights.items())), caps) == shares


def test_a_loss_runs_down_the_layers():
    layers = [
        Layer("own", amounts(x="100.009")),
        Layer("fund", amounts(a=10, b=500, c=500), weights=amounts(a=1, b=1, c=2)),
        Layer("house", {"B3": UNLIMITED}),
    ]
    # 400 - 100 = 300: a's 75 stops at 10, and 290 is shared 1:2.
    assert waterfall(D(400), layers).draws == (
        Draw("own", "x", D(100)),
        Draw("fund", "a", D(10)),
        Draw("fund", "b", D("96.67")),
        Draw("fund", "c", D("193.33")),
    )
    assert waterfall(D(2000), layers).draws[-1] == Draw("house", "B3", D(890))
    assert waterfall(D(2000), layers[:2]).uncovered == 890


def test_no_layer_pays_before_the_one_above_is_empty():
    rng = random.Random(2)
    for _ in range(300):
        layers = []
        for name in "abcd":
            held = {f"p{n}": money(rng) for n in range(rng.randrange(4))}
            layers.append(Layer(name, held, rng.choice([None, {p: money(rng) for p in held}])))
        loss = left = money(rng, 4000)
        result = waterfall(loss, layers)
        for layer in layers:
            paid = {d.payer: d.amount for d in result.draws if d.layer == layer.name}
            assert sum(paid.values()) == min(left, sum(layer.available.values()))
            assert all(0 < paid[p] <= layer.available[p] for p in paid)
            left -= sum(paid.values())
        assert result.uncovered == left


def test_one_execution_takes_at_most_twice_the_contribution():
    earlier = [Call("a", DAYS[0], D(150), "1"), Call("b", DAYS[0], D(600), "0")]
    calls = cash_calls(D(400), amounts(a=100, b=300), earlier, execution="1", window=DAYS[:20])
    # a's share is 100, with 2 x 100 - 150 = 50 of room. b's 600 was in another execution.
    assert (calls.amounts, calls.uncovered) == (amounts(a=50, b=300), 50)


def test_the_window_cap_uses_the_contribution_at_its_start():
    earlier = [Call("a", DAYS[n], D(200), str(n)) for n in range(3)]
    then = dict.fromkeys(DAYS[:10], amounts(a=100))

    def called(window):
        return cash_calls(
            D(5000), amounts(a=1000), earlier, execution="x", window=window, required_on=then
        ).amounts["a"]

    assert called(DAYS[:20]) == 200  # 8 x 100 - 600
    assert called(DAYS[1:21]) == 400  # The first call has left the window.
    assert called(DAYS[10:30]) == 2000  # 2 x 1000


def test_no_cap_is_exceeded_in_any_window():
    rng = random.Random(3)
    required_on, required, made = {}, amounts(a=100, b=70), []
    for n, day in enumerate(DAYS):
        if rng.random() < 0.1:
            required = {p: D(rng.randrange(20, 200)) for p in required}
        required_on[day], execution = required, str(n // 2)
        calls = cash_calls(
            money(rng, 900), required, made, execution=execution,
            window=DAYS[max(0, n - 19) : n + 1], required_on=required_on,
        )  # fmt: skip
        made += [Call(p, day, amount, execution) for p, amount in calls.amounts.items()]
        for p in (p for p, amount in calls.amounts.items() if amount):
            so_far = sum(c.amount for c in made if (c.payer, c.execution) == (p, execution))
            assert so_far <= 2 * required[p]
    used = [
        sum(c.amount for c in made if c.payer == p and 0 <= (c.day - start).days < 20)
        / required_on[start][p]
        for start in DAYS
        for p in "ab"
    ]
    assert max(used) == 8


def test_the_clearing_house_can_use_them_without_numpy():
    code = "import sys, risk.safeguards, risk.fx.fines; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
