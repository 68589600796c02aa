from decimal import Decimal

from handlers.money import ledger
from tests.support.messages import D0, D1, A, B
from tests.support.world import World


def latest(world, code):
    entries = world.house.book.entries.live
    key = max(key for key, entry in entries.items() if entry.memo.code == code)
    return f"{key[:10]}/{int(key[11:])}"


def test_a_deposit_is_reversed_once_and_only_while_it_is_there():
    world = World()
    world.do("deposit", agent=A, amount=500, currency="USD")
    deposit = latest(world, "memo_deposit")
    world.do("withdraw", agent=A, amount=1, currency="USD", transfer=False)
    assert "no longer holds" in world.refusal("reverse_entry", entry=deposit, reason="x")
    world.do("reverse_entry", entry=latest(world, "memo_withdrawn"), reason="x")
    world.do("reverse_entry", entry=deposit, reason="x")
    assert world.agent(A, "cash_usd") == "0.00"
    world.jump(f"{D1} 09:00")
    world.restart()
    assert "already" in world.refusal("reverse_entry", entry=deposit.replace("/", "/0"), reason="x")
    assert "no entry" in world.refusal("reverse_entry", entry="12", reason="x")
    assert not world.house.book.totals.stopped


def test_a_reversed_dollar_credit_is_owed_again_and_a_reversal_stands():
    world = World()
    world.banks[B].share = Decimal(0)
    world.otc(A, B, 1000, day=D0)
    world.until("11:00")
    world.do("usd_credit", id="typo", agent=B, amount=1000)
    assert world.due(B, D0)["owes_usd"] == "0.00"
    world.do("reverse_entry", entry=latest(world, "memo_paid"), reason="it never came")
    assert world.due(B, D0)["owes_usd"] == "1000.00"
    assert world.positions()[B, D0] == (5000, -1000)
    reversal = latest(world, "memo_reversal")
    assert "cannot be reversed" in world.refusal("reverse_entry", entry=reversal, reason="x")


def test_a_reversed_fine_is_not_billed():
    world = World()
    world.banks[A].share = Decimal(0)
    world.otc(A, B, 1_000_000, day=D0)
    world.until("13:20")
    world.send(*world.banks[A].catch_up())
    assert ledger.balance(world.house, f"fines {A}") > 0
    world.do("reverse_entry", entry=latest(world, "memo_fine"), reason="the STR was down")
    world.until(f"{D1} 10:00")
    assert ledger.balance(world.house, f"fines {A}") == 0
    assert [x for x in world.loose_ends()["bills"] if x["purpose"] == "fine"] == []


def test_a_charge_is_reversed_after_the_close_has_added_it_to_others():
    world = World()
    world.do("charge", agent=A, amount=100, reason="mistaken")
    mistaken = latest(world, "memo_charge")
    world.do("charge", agent=A, amount=50, reason="right")
    world.until("20:00")
    world.do("reverse_entry", entry=mistaken, reason="x")
    assert ledger.balance(world.house, f"costs {A}") == 50
    assert [x.amount_brl for x in world.house.book.accounts.live[A].charges] == [50]
