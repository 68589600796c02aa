"""Payments that are partial, excessive, repeated or unidentified, and transfers that go wrong."""

from datetime import date
from decimal import Decimal

import pytest

from gateway.simulation.banks.bank import Debt
from tests.support import messages
from tests.support.house import codes, tags
from tests.support.messages import BC, D0, D1, HOUSE, A, B, C, nuop, stamp
from tests.support.world import lines

BOTH_PAID = [("BRL", B, 5_000_000), ("USD", A, 1_000_000)]


def status(sent, value, **changes):
    fields = {"NumCtrlLDL": tags(sent)["NumCtrlLDL"], "ISPBLDL": HOUSE, "NumCtrlSTR": "S" * 20}
    fields |= {"SitLancLDL": value, "DtHrSit": stamp("14:05"), "DtMovto": D0}
    return messages.document("LDL0005R1", fields | changes, sent.nuop, domain="SPB01")


def test_each_payment_frees_collateral_and_nothing_leaves_until_all_of_it_is_in(today):
    world = today()
    world.banks[A].share = Decimal("0.03")
    assert world.agent(A, "required_brl") == "250000.00"  # 5% of R$ 5m.
    world.until("10:45")
    assert world.agent(A, "required_brl") == "100000.00"
    world.until("14:05")
    assert world.paid_out() == BOTH_PAID[:1]
    world.send(*world.banks[A].catch_up())
    assert world.paid_out() == BOTH_PAID


@pytest.mark.parametrize(
    ("cue", "excess"), [({"share": Decimal("1.25")}, "0.25"), ({"times": 2}, 1)]
)
def test_what_is_paid_beyond_the_debt_goes_back(today, cue, excess):
    world = today()
    for bank in (A, B):
        vars(world.banks[bank]).update(cue)
    world.until("16:00")
    [(amount, quoted)] = world.seen("LDL0006R2", "VlrLanc", "NumCtrlSTROr", to=A)
    assert Decimal(amount) == 5_000_000 * Decimal(excess)
    assert quoted == world.seen("LDL0004R2", "NumCtrlSTR")[-1]
    [back] = world.orders("usd_return")
    assert Decimal(back["amount"]) == 1_000_000 * Decimal(excess)
    assert (world.paid_out(), world.is_flat()) == (BOTH_PAID, True)


def test_a_payment_on_the_preview_counts_and_any_excess_waits_for_the_final_figure(build):
    world = build("05:00")
    world.trade(A, B, 1_000_000, day=D0)
    world.until("08:00")
    bank, [preview] = world.banks[A], world.seen("LDL0001", "NumCtrlLDL", to=A)
    bank.pays_brl = False
    world.send(bank.pay(Debt("brl", preview, Decimal(5_000_000), date.fromisoformat(D0))))
    world.trade(C, A, 400_000, day=D0)
    assert world.messages("LDL0006") == []
    world.until("16:00")
    assert world.seen("LDL0006", "VlrLanc") == ["2000000.00"]
    assert (world.due(A, D0)["standing"], world.is_flat()) == ("settled", True)


def test_the_same_credit_reported_twice_is_booked_once(today):
    world = today()
    world.banks[B].pays_usd = False
    world.until("10:45")
    [notice] = world.messages("LDL0004R2")
    again = notice.xml.replace(notice.nuop, nuop(A, 999))
    assert world.inject(again, BC, "01").outcome == "duplicate"
    altered = again.replace("5000000.00", "1.00").replace(nuop(A, 999), nuop(A, 998))
    assert world.inject(altered, BC, "01").outcome == "quarantined"
    credit = {"id": "FED1", "agent": B, "amount": 1_000_000}  # Known by its sender alone.
    world.do("usd_credit", **credit)
    assert world.command("usd_credit", **credit).outcome == "duplicate"
    assert "already booked" in world.refusal("usd_credit", **credit | {"amount": 5})
    world.until("16:00")
    assert (world.paid_out(), world.messages("LDL0006"), world.is_flat()) == (BOTH_PAID, [], True)


def test_unidentified_money_goes_back_and_pays_nobodys_debt(today):
    world = today()
    world.banks[A].pays_brl = False
    world.until("10:45")
    for quoted in ("nothing", world.seen("LDL0001", "NumCtrlLDL", to=A)[0]):
        world.send(world.banks[C].pay(Debt("brl", quoted, Decimal(5_000_000), date.max)))
    world.do("usd_credit", id="FED2", amount=77, reference=4242)
    assert world.seen("LDL0006R2", "VlrLanc", to=C) == ["5000000"] * 2
    assert [(x["credit"], x["amount"]) for x in world.orders("usd_return")] == [("FED2", "77.00")]
    assert world.due(A, D0)["owes_brl"] == "5000000.00"


def test_a_pending_transfer_is_not_sent_again_and_settles_when_the_str_says(today):
    world = today()
    world.central_bank.cue("pending")
    world.until("15:00")
    [waiting] = world.loose_ends()["transfers"]
    assert (waiting["state"], len(world.messages("LDL0005"))) == ("pending", 1)
    assert "is pending" in world.refusal("pay", transfer=waiting["transfer"])
    world.central_bank.release()
    world.until("15:01")
    assert world.inject(status(world.messages("LDL0005")[0], 17), BC, "01").outcome == "duplicate"
    assert (world.paid_out(), world.is_flat()) == (BOTH_PAID, True)


def test_a_rejected_transfer_goes_again_only_when_an_operator_says(today):
    world = today()
    world.central_bank.cue("rejected")
    world.until("16:00")
    [failed] = world.loose_ends()["transfers"]
    assert (failed["state"], world.paid_out()) == ("failed", BOTH_PAID[1:])
    world.do("pay", transfer=failed["transfer"])
    assert (world.paid_out(), world.is_flat()) == (BOTH_PAID, True)
    world.inject(status(world.messages("LDL0005")[0], 1), BC, "01")
    assert "recover it from the bank" in world.events("paid_twice")[0]


@pytest.mark.parametrize(("resent", "state"), [(False, "failed"), (True, "sent")])
def test_an_error_fails_a_transfer_unless_it_may_be_about_a_resend(today, resent, state):
    world = today()
    world.until("14:04")
    deaf, world.central_bank.routes = world.central_bank.routes, {}
    world.until("14:07" if resent else "14:05")
    world.central_bank.routes = deaf
    sent = world.messages("LDL0005")
    assert sent == [sent[0]] * (1 + resent)
    form = messages.document(
        "LDL0005E", {"VlrLanc": "1"}, sent[0].nuop, domain="SPB01", marks={"VlrLanc": "ELDL0300"}
    )
    assert codes(world.inject(form, BC, "01")) == []
    [transfer] = world.loose_ends()["transfers"]
    assert transfer["state"] == state
    if resent:
        world.do("transfer_outcome", transfer=transfer["transfer"], outcome="settled")
        world.until("15:00")
        assert (len(world.messages("LDL0005")), world.is_flat()) == (2, True)


def test_a_payout_that_the_bank_hands_back_is_still_owed(today):
    world = today()
    world.until("14:05")
    [number] = world.seen("LDL0005R2", "NumCtrlSTR")
    world.send(world.banks[B].give_back(number, Decimal(5_000_000)))
    assert world.loose_ends()["ledger"] == [
        {"account": "cash", "brl": "5000000.00", "usd": "0.00"},
        {"account": "transit", "brl": "-5000000.00", "usd": "0.00"},
    ]
    world.do("pay", transfer=world.loose_ends()["transfers"][0]["transfer"])
    assert world.is_flat()


def test_a_debit_can_be_paid_from_cash_collateral_that_is_not_needed(today):
    world = today(agents={B: {"collateral_brl": 0}, A: {"collateral_brl": 5_200_000}})
    world.do("deposit", agent=B, currency="USD", amount=1_000_000)
    world.banks[A].pays_brl = world.banks[B].pays_usd = False
    world.until("10:45")

    def use(bank, amount, currency):
        [answer] = world.ask(world.banks[bank].use_collateral(Decimal(amount), currency))
        return lines(answer, "Grupo_BMC0253R1_MoedaDepositada")[0][4:]

    assert use(A, "5000000.01", 790) == ("2", "that is more than the debit")
    assert use(B, "900000", 220)[0] == use(B, "100000", 220)[0] == "1"
    assert use(A, "5000000", 790) == ("2", "the collateral is needed")  # For adequacy.
    world.do("deposit", agent=A, amount=550_000)
    assert use(A, "5000000", 790)[0] == "1"
    assert (
        tags(world.ask(world.banks[A].use_collateral(Decimal(1), 978))[0])["CodMoedaSldDevdr@"]
        == "EBMC0016"
    )
    world.until("16:00")
    assert (world.paid_out(), world.agent(B, "cash_usd"), world.is_flat()) == (
        BOTH_PAID,
        "0.00",
        True,
    )


def test_dollars_with_no_reference_are_not_taken_for_a_trade_that_missed_its_date(make):
    rig = make(correspondent_bic="HOUSUS33", correspondent_account="900")
    rig.contract(messages.Deal(1, settles=D1))
    rig.submit(messages.Deal(2, settles=D0))
    rig.at("13:06")
    rig.acknowledge()
    rig.at(f"{D1}T11:00:00")
    assert f"for {D1}" in rig.command("usd_credit", id="1", agent=B, amount=1_000_000).detail
