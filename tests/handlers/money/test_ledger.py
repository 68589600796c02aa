"""The ledger's invariants, and what a breach does."""

import ast
from decimal import Decimal
from pathlib import Path

import pytest

from handlers.money import ledger
from handlers.node.phrases import phrase
from handlers.node.step import Inbound
from schemas.errors import EGEN, InvalidMessage
from tests.support.messages import BC, D0, HOUSE, A, B, C
from tests.support.world import World

HANDLERS = Path(__file__).parents[3] / "handlers"


def files_with(wanted):
    trees = {path.name: ast.parse(path.read_text("utf-8")) for path in HANDLERS.rglob("*.py")}
    return {name for name, tree in trees.items() if any(map(wanted, ast.walk(tree)))}


def test_only_release_sends_money():
    def sends(node):
        return isinstance(node, ast.Call) and ast.unparse(node.func).endswith("dispatch")

    assert files_with(sends) == {"release.py"}


def test_only_the_ledger_writes_a_holding():
    fields = {
        "collateral_brl",
        "collateral_usd",
        "bonds",
        "complementary_brl",
        "fund_brl",
        "debt_brl",
    }

    def writes(node):
        return (
            isinstance(node, ast.Attribute)
            and isinstance(node.ctx, ast.Store)
            and node.attr in fields
        )

    assert files_with(writes) == {"ledger.py", "house.py"}  # Which opens a new agent's record.


def edit_a_record(house):
    house.book.annotate_account(C).collateral_brl += 1


def edit_a_balance(house):
    house.book.ledger.live["cash"]["BRL"] += 1
    house.book.ledger.live["pledged"]["BRL"] -= 1


def overdraw(house):
    ledger.post(
        house, ledger.quota(C), ledger.CASH, "BRL", Decimal(10**7), phrase("memo_withdrawn")
    )


@pytest.mark.parametrize(
    ("spoil", "why"),
    [
        (edit_a_record, f"collateral {C} differs"),
        (edit_a_balance, "cash differs"),
        (overdraw, f"quota {C} is below zero"),
    ],
)
def test_a_breach_holds_the_payout_and_cannot_be_resumed_over(spoil, why):
    world = World()
    world.trade(A, B, 1_000_000, day=D0)
    world.until("14:00")
    spoil(world.house)
    world.until("14:10")
    assert world.paid_out() == []
    assert why in world.events("money_stopped")[0]
    assert "stopped" in world.refusal("withdraw", agent=B, amount=1)
    assert world.command("resume_payments", reason="looked").outcome == "refused"
    assert world.paid_out() == []


def test_a_breach_in_the_store_is_found_at_the_start():
    world = World()
    world.until("09:30")
    world.house.book.change_account(C).collateral_brl += 1
    world.restart()
    world.do("tick")
    assert [why.code for why in world.house.book.totals.stopped] == ["balance_differs"]


def test_while_money_is_stopped_nobody_is_late_and_afterwards_all_are_paid_once(today):
    world = today()
    world.banks[A].pays_brl = False
    world.until("12:00")
    world.do("stop_payments", reason="a doubt")
    world.send(*world.banks[A].catch_up())
    world.until("16:00")
    assert (world.paid_out(), world.events("operational_debtor")) == ([], [])
    world.do("resume_payments", reason="settled")
    assert sorted(world.paid_out()) == [("BRL", B, 5_000_000), ("USD", A, 1_000_000)]
    assert world.is_flat()
    assert "not stopped" in world.refusal("resume_payments", reason="again")


def test_a_payment_that_we_fail_to_process_does_not_make_its_bank_late(today):
    world = today()
    world.banks[A].pays_brl = False
    world.until("12:00")
    [request] = world.banks[A].catch_up()
    told = world.central_bank.receive(Inbound(request.wire, request.queue)).sent
    [notice] = (x for x in told if x.code == "LDL0004R2")
    fault = InvalidMessage(EGEN.PROCESSING_ERROR, "it could not be processed (KeyError)")
    world.house.quarantine(Inbound(notice.wire, f"QL.RSP.{BC}.{HOUSE}.01"), fault)
    world.until("13:30")
    assert world.due(A, D0)["standing"] == "open"
    world.send(notice)
    world.do("resume_payments", reason="resubmitted")
    world.until("14:06")
    assert (len(world.paid_out()), world.events("fined")) == (2, [])


def test_an_acceptance_that_uncovers_a_loss_stops_money(monkeypatch):
    monkeypatch.setattr("risk.fx.controls.trades_down", lambda *_: True)
    world = World(agents={A: {"collateral_brl": 100_000}})
    world.otc(A, B, 1_000_000)
    assert "Alfa left R$ 400,000.00" in world.events("money_stopped")[0]
