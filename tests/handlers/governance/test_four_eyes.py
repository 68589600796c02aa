from decimal import Decimal
from pathlib import Path

import pytest

from gateway.config import parse_settings
from gateway.config.model import Configuration
from gateway.errors import Unusable
from handlers.recorded import as_recorded
from tests.support.cli import toml
from tests.support.messages import A, B
from tests.support.world import World, settling

RULES = {
    "commands": ["set_limit"],
    "above_brl": {"withdraw": 1000},
    "largest_rate_move": "0.05",
    "minutes": 10,
}
RAISE = {"agent": A, "limit_usd": 180_000_000}


@pytest.fixture
def world():
    return World(forgetful=True, four_eyes=RULES)


def limit(world):
    return world.house.limits(A).limit_usd


def test_nothing_waits_unless_configured():
    world = World()
    world.do("market_rate", rate="54.10")
    world.do("set_limit", **RAISE)


def test_a_named_command_waits_for_somebody_else(world):
    asked = {**RAISE, "issuer": "ana", "command_id": "c1"}
    assert world.command("set_limit", **asked).outcome == "waiting"
    assert world.command("set_limit", **asked).outcome == "waiting"
    assert len(world.house.book.proposals.live) == 1
    assert "already signed" in world.refusal("confirm", proposal=1, issuer="ANA")
    assert "named operator" in world.refusal("confirm", proposal=1)
    assert limit(world) == 20_000_000
    world.do("confirm", proposal=1, issuer="rui")
    assert limit(world) == 180_000_000
    assert "no proposal 1" in world.refusal("confirm", proposal=1, issuer="eva")
    assert world.command("set_limit", **asked).outcome == "duplicate"
    assert world.command("request_limit", **RAISE, issuer="ana").outcome == "waiting"


@pytest.mark.parametrize("issuer", [None, "gateway", "host:root", "shared"])
def test_a_sender_who_counts_for_nobody_needs_two_confirmations(issuer):
    world = World(four_eyes=RULES | {"operators": ["Ana", "rui"]})
    world.command("set_limit", **RAISE, issuer=issuer)
    world.refusal("confirm", proposal=1, issuer="eva")
    world.do("confirm", proposal=1, issuer="ana")
    assert limit(world) == 20_000_000
    world.do("confirm", proposal=1, issuer="rui")
    assert limit(world) == 180_000_000


def test_a_mistyped_rate_waits_and_the_right_one_drops_it(world):
    world.do("market_rate", rate="5.25")  # Just 5%.
    assert world.command("market_rate", rate="54.10", issuer="ana").outcome == "waiting"
    assert world.house.market.rate == Decimal("5.25")
    world.do("market_rate", rate="5.41")
    world.refusal("confirm", proposal=1, issuer="rui")
    assert world.command("market_rate", rate="0.541").outcome == "waiting"


def test_slices_of_a_day_add_up_by_agent(world):
    def withdraw(agent, amount, **more):
        return world.command("withdraw", agent=agent, amount=amount, **more).outcome

    assert [withdraw(A, 600), withdraw(A, 400), withdraw(B, 1000)] == ["applied"] * 3
    assert withdraw(A, "0.01") == "waiting"
    world.until("2026-10-21 09:00")
    assert withdraw(A, "200.01", currency="USD") == "waiting"
    assert withdraw(A, 1000) == "applied"


def test_a_proposal_is_checked_when_confirmed_and_can_lapse_or_be_declined(world):
    for _ in range(3):
        world.command("withdraw", agent=A, amount=10**9, issuer="ana")
    assert "has only" in world.command("confirm", proposal=1, issuer="rui").detail
    world.do("decline", proposal=2, issuer="ana")
    world.until("09:11")
    assert "proposal 3 was not confirmed in time" in world.events("proposal_dropped")[1]
    assert not world.house.book.proposals.live
    assert not world.messages("LDL0015")


def test_one_operator_cannot_switch_the_rules_off():
    world, off = World(four_eyes=RULES), as_recorded(Configuration.model_validate(settling()))
    assert world.command("configure", settings=off, issuer="ana").outcome == "waiting"
    assert world.command("set_limit", **RAISE).outcome == "waiting"
    assert "by ana and rui" in world.do("confirm", proposal=1, issuer="rui").detail
    world.do("set_limit", **RAISE)


@pytest.mark.parametrize(
    ("rules", "error"),
    [
        ('commands = ["withdrawl"]', "withdrawl is not a command"),
        ('commands = ["confirm"]', "cannot wait"),
        ("above_brl = {approve = 1}", "has no amount"),
        ('operators = ["ana", "ANA"]', "two people"),
    ],
)
def test_a_rule_that_could_not_hold_is_an_error(rules, error):
    with pytest.raises(Unusable, match=error):
        parse_settings(f"{toml(settling())}[four_eyes]\n{rules}", Path("house.toml"))


def test_the_signature_of_an_operator_since_removed_no_longer_counts():
    world = World(four_eyes=RULES | {"operators": ["ana", "rui", "eva"]})
    world.command("set_limit", **RAISE, issuer="ana")
    without_ana = as_recorded(world.house.settings)
    without_ana["four_eyes"]["operators"] = ["rui", "eva"]
    world.command("configure", settings=without_ana, issuer="rui")
    world.do("confirm", proposal=2, issuer="eva")
    world.do("confirm", proposal=1, issuer="rui")
    assert limit(world) == 20_000_000
    world.do("confirm", proposal=1, issuer="eva")
    assert limit(world) == 180_000_000
