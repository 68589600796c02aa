"""CAM0055, and the late CAM0008R1 that proves it wrong."""

import pytest

from tests.support.house import codes
from tests.support.messages import D2, A, Deal

DEAL = Deal()
OVER_LIMIT = Deal(usd=21_000_000)

WAYS_TO = {
    "unknown": lambda rig: None,
    "registered": lambda rig: rig.receive(DEAL.registered()),
    "held": lambda rig: rig.submit(OVER_LIMIT),
    "accepted": lambda rig: rig.submit(DEAL),
    "released": lambda rig: (rig.submit(DEAL), rig.refuse()),
    "expired": lambda rig: rig.receive(DEAL.expired("09:10")),
    "rejected": lambda rig: rig.submit(Deal(seller=A)),
}


@pytest.mark.parametrize("status", WAYS_TO)
def test_an_expiry_ends_everything_short_of_a_contract(rig, status):
    WAYS_TO[status](rig)
    step = rig.receive(DEAL.expired())
    after = "rejected" if status == "rejected" else "expired"
    assert (step.outcome, step.sent, rig.status(), rig.positions()) == ("applied", [], after, {})
    assert {name: count for name, count in rig.summary()["trades"].items() if count} == {after: 1}
    assert rig.at("17:00") is None  # No resend, no end of a hold, no flag.


def test_an_expiry_leaves_a_contract_standing_and_flags_it(rig):
    rig.contract(DEAL)
    rig.receive(DEAL.expired())
    assert (rig.status(), len(rig.trade().flags)) == ("contracted", 1)
    assert rig.positions()[A, D2] == (-5_000_000, 1_000_000)


def test_notices_that_an_expiry_overtook_are_not_decided(rig):
    rig.receive(DEAL.expired())
    rig.submit(DEAL)
    assert (rig.sent, rig.status()) == ([], "expired")


def test_an_expired_hold_cannot_be_cured(rig):
    rig.submit(OVER_LIMIT)
    rig.receive(DEAL.expired())
    for agent in (DEAL.buyer, DEAL.seller):
        rig.command("set_limit", agent=agent, limit_usd=50_000_000)
    assert (rig.sent, rig.status()) == ([], "expired")


@pytest.mark.parametrize("was", ["expired", "released"])
def test_a_late_acknowledgement_reinstates(rig, was):
    rig.submit(DEAL)
    rig.receive(DEAL.expired()) if was == "expired" else rig.refuse()
    assert codes(rig.acknowledge()) == ["BMC0005", "BMC0005"]
    assert (rig.status(), rig.positions()[A, D2]) == ("contracted", (-5_000_000, 1_000_000))
    assert rig.trade().flags[-1] == f"reinstated: CAM0008R1 came when the trade was already {was}"


def test_reinstating_calls_for_the_collateral_that_has_gone(make):
    rig = make(agents={A: {"collateral_brl": 1_000_000}})
    rig.submit(DEAL)
    rig.receive(DEAL.expired())
    rig.command("withdraw", agent=A, amount="250000.01")
    rig.acknowledge()
    assert rig.trade().flags[1:] == ("collateral call: Alfa lacks R$ 250,000.01",)


@pytest.mark.parametrize(
    ("hold_minutes", "withdrawn", "between"),
    [(25, "0.01", "held"), (0, "0.01", "rejected"), (25, None, "accepted")],
)
def test_the_first_acceptance_binds_whatever_was_decided_since(
    make, hold_minutes, withdrawn, between
):
    rig = make(agents={A: {"collateral_brl": 1_000_000}}, risk={"hold_minutes": hold_minutes})
    rig.submit(DEAL)
    first = rig.last_decision()
    rig.receive(DEAL.expired())
    if withdrawn:
        rig.command("withdraw", agent=A, amount=withdrawn, transfer=False)
    rig.receive(DEAL.reactivated())
    assert rig.status() == between
    assert codes(rig.acknowledge(first)) == ["BMC0005", "BMC0005"]
    assert codes(rig.at("09:30")) == []  # Nothing more is said about a trade that is contracted.
    assert codes(rig.acknowledge()) == []
    assert (rig.status(), rig.positions()[A, D2]) == ("contracted", (-5_000_000, 1_000_000))
