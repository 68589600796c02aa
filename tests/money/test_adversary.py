"""The quick set. `python -m tests.money.adversary` runs any number of seeds."""

import pytest

from tests.money import causes
from tests.money.adversary import Sequence, play
from tests.money.verdict import Broken

SEEDS = [*range(200), 1354, 2605, 5526, 6272, 31273]  # The last five each once found a fault.
# Unless these happen, passing proves little.
_REACHED = {"held", "matched", "expired", "substituted", "excess_returned", "carried"}
_REACHED |= {"margin_call", "fined", "closed_out", "waterfall"}


def test_banks_that_collude_cost_nobody_else_a_centavo():
    seen = {event.name for seed in SEEDS for event in play(seed).outside.events}
    assert seen >= _REACHED


def test_a_seed_always_plays_out_the_same_way():
    first, second = Sequence(1), Sequence(1)
    assert first.play() == second.play()
    assert first.outside.trace() == second.outside.trace()


@pytest.mark.parametrize(
    ("cause", "seed", "kind"),
    [
        (causes.pending_nets_with_firm, 25, "loss"),
        (causes.reducing_waives_every_control, 73, "loss"),
        (causes.substitution_is_not_analysed, 2061, "loss"),
        (causes.payouts_and_returns_ignore_standing, 361, "debtor paid"),
        (causes.a_debt_can_only_rise, 0, "debt"),
        (causes.defaulters_are_closed_out_one_at_a_time, 20, "numbers"),
    ],
)
def test_a_cause_that_is_put_back_is_found(monkeypatch, cause, seed, kind):
    """The seeds came from a plain search, which a change to the generator calls for again."""
    play(seed)
    causes.without_the_alarm(monkeypatch.setattr)
    cause(monkeypatch.setattr)
    with pytest.raises(Broken) as found:
        play(seed)
    assert found.value.kind == kind
