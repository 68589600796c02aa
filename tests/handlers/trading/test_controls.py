"""The three controls as the house applies them. The rate is 5.00 unless a test moves it."""

import pytest

from tests.support.house import Rig, decisions
from tests.support.messages import D0, D1, D2, A, B, C, Deal


def with_collateral(amount, agent=A, **keys):
    return Rig(agents={agent: {"collateral_brl": amount, **keys}})


@pytest.mark.parametrize("agent", [A, B], ids=["buyer", "seller"])
@pytest.mark.parametrize(("settles", "needed"), [(D0, 750_000), (D1, 875_000), (D2, 1_000_000)])
def test_adequacy_binds_both_agents_to_the_centavo(agent, settles, needed):
    # R$ 5m at 15%, 17.5% and 20%.
    enough, short = with_collateral(needed, agent), with_collateral(f"{needed - 1}.99", agent)
    assert decisions(enough.submit(Deal(settles=settles))) == [(1, "S")]
    assert decisions(short.submit(Deal(settles=settles))) == []
    assert short.trade().reason.endswith("is R$ 0.01 short for collateral adequacy")


def test_collateral_to_link_covers_an_off_market_price():
    # Paying 6.00 for dollars worth 5.00 loses R$ 1m, and the stress adds R$ 500,000.
    enough, short = with_collateral(1_500_000), with_collateral("1499999.99")
    assert decisions(enough.submit(Deal(rate="6.00"))) == [(1, "S")]
    assert decisions(short.submit(Deal(rate="6.00"))) == []
    assert short.trade().reason == "Alfa is R$ 0.01 short of the collateral to link"


def test_additional_collateral_raises_what_is_linked():
    rig = with_collateral(10_000_000, additional_collateral="0.5")
    rig.submit(Deal())
    assert (rig.agent(A)["required_brl"], rig.agent(B)["required_brl"]) == (
        "750000.00",
        "500000.00",
    )


def test_the_limit_is_inclusive_and_per_date():
    rig = Rig()
    assert decisions(rig.submit(Deal(1, usd=20_000_000))) == [(1, "S")]
    assert decisions(rig.submit(Deal(2, usd=20_000_000, settles=D1))) == [(2, "S")]
    assert decisions(rig.submit(Deal(3, seller=C, usd="0.01"))) == []
    assert rig.trade(3).reason == (
        f"Alfa would be over its limit on {D2}: US$ 20,000,000.01 against US$ 20,000,000.00"
    )


def test_dates_never_offset_each_other():
    rig = with_collateral("1874999.99")
    rig.submit(Deal(1))
    rig.submit(Deal(2, buyer=B, seller=A, settles=D1))
    assert rig.trade(2).reason == "Alfa is R$ 0.01 short for collateral adequacy"


def test_an_accepted_trade_uses_collateral_before_it_is_contracted():
    rig = with_collateral(1_000_000)
    rig.submit(Deal(1))
    rig.submit(Deal(2, usd=1))
    assert (rig.status(1), rig.status(2)) == ("accepted", "held")


@pytest.mark.parametrize(
    ("usd", "rate", "settles", "status"),
    [
        (500_000, "10.00", D2, "accepted"),
        (2_000_000, "10.00", D2, "accepted"),
        (500_000, "10.00", D1, "held"),  # Another date's balance grows.
        (4_000_000, "10.00", D2, "held"),  # As short as it was long.
    ],
)
def test_an_agent_short_of_cover_may_only_trade_its_way_down(usd, rate, settles, status):
    rig = with_collateral(2_000_000)
    rig.contract(Deal(1, usd=2_000_000))
    rig.command("market_rate", rate="10.00")  # Adequacy now needs R$ 4m.
    rig.submit(Deal(2, buyer=B, seller=A, usd=usd, rate=rate, settles=settles))
    assert rig.status(2) == status


@pytest.mark.parametrize(("rate", "status"), [("4.50", "accepted"), ("4.4999", "held")])
def test_a_reducing_trade_may_not_raise_the_collateral_to_link(rate, status):
    # Selling US$ 1m frees R$ 500,000 of stress, which a sale at 4.50 loses exactly.
    rig = with_collateral(5_000_000)
    rig.contract(Deal(1, usd=5_000_000))
    rig.restart(risk={"trading_stress": ["0.5", "0.5", "0.5"]})  # Adequacy now fails.
    rig.submit(Deal(2, buyer=B, seller=A, rate=rate))
    assert rig.status(2) == status


def test_the_exception_does_not_excuse_the_other_agent():
    rig = with_collateral(0, C)
    rig.contract(Deal(1, usd=5_000_000))
    rig.command("set_limit", agent=A, limit_usd=1_000_000, first_limit_usd=0)
    rig.submit(Deal(2, buyer=C, seller=A))
    assert rig.status(2) == "held"
    assert "Gama" in rig.trade(2).reason
    assert "Alfa" not in rig.trade(2).reason


def test_a_decision_keeps_its_working():
    (event,) = Rig().submit(Deal(usd=12_000_000, rate="5.10")).events
    buyer = event.working.as_json()["buyer"]
    (day,) = buyer["dates"]
    # 10% of the US$ 2m above the first limit, 0.10 lost on each dollar, and the 10% stress.
    terms = [day[name] for name in ("rlo_brl", "rmm_brl", "rte_brl", "required_brl")]
    assert terms == ["-1000000.00", "-1200000.00", "-6000000.00", "8200000.00"]
    assert (buyer["adequacy_brl"], buyer["failed"]) == ("12000000.00", [])
