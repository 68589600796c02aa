"""What a bank may ask about itself, and the list of its trades."""

from datetime import date

import pytest

from schemas.catalogue.queries import BMC0201, BMC0205, BMC0206
from tests.support.house import tags
from tests.support.messages import D0, D1, D2, HOUSE, A, B, C, D
from tests.support.world import World, lines

TRADES = "Grupo_BMC0205R1_OpInterbanc"


def day(text):
    return date.fromisoformat(text)


@pytest.fixture
def world(build):
    world = build(agents={A: {"additional_collateral": "0.5"}})
    world.otc(A, B, 12_000_000, "5.01")
    world.trade(B, A, 1_000_000, day=D1)
    world.otc(A, C, 90_000_000)  # Held.
    world.trade(B, C, 7)
    return world


def test_balances_by_date(world):
    def balances(*dates):
        [answer] = world.ask(world.banks[A].ask_balances(*map(day, dates)))
        return lines(answer, "Grupo_BMC0201R1_Sld")

    first = (D1, "5000000.00", "C", "220", "1000000", "D")
    second = (D2, "60120000.00", "D", "220", "12000000", "C")
    assert (balances(D0), balances(D2), balances(D1, D1)) == ([first, second], [second], [first])
    assert balances(D0, D0) == []


def test_limits_and_their_use_count_resting_orders(world):
    world.do("place_order", id=1, agent=A, side="buy", usd=5, settles_on=D2)
    [answer] = world.ask(world.banks[A].ask_limits())
    assert lines(answer, "Grupo_BMC0206R1_LimME")[2] == (
        *("220", D2),
        *("1", "10000000", "10000000", "50.00"),
        *("2", "20000000", "12000005", "50.00"),
    )


def test_collateral_by_kind_of_cover(world):
    world.do("set_complementary", agent=A, settles_on=D2, amount=40_000)
    [answer] = world.ask(world.banks[A].ask_collateral(day(D2)))
    # US$ 2m above LO1 at 10%; a cent on US$ 12m; 10% of R$ 60m; half of those three again.
    assert [(kind, float(brl)) for kind, brl in lines(answer, "Grupo_BMC0250R1_TpCob")] == [
        *[("1", 1_000_000), ("2", 120_000), ("3", 6_000_000), ("4", 3_560_000), ("5", 40_000)]
    ]
    assert tags(answer)["VlrTotUtz"] == "10720000.00"


def test_trades_by_day_by_status_and_by_number_even_after_they_leave_memory(world):
    def trades(**filters):
        [answer] = world.ask(world.banks[A].ask_trades(**filters))
        return [(line[3], line[5], line[8]) for line in lines(answer, TRADES)]

    mine = [("C", "12000000", "2"), ("V", "1000000", "2"), ("C", "90000000", "1")]
    assert trades() == mine
    assert trades(DtContr=day(D0), SitLancBMC=1) == mine[2:]
    assert trades(DtContr=day(D0), DtLiquid=day(D1)) == mine[1:2]
    notices = world.seen("BMC0005", "NumCtrlBMC", "ChACAM", to=A)
    world.until("2026-10-26 09:00")
    assert world.house.book.trades.live == {}
    assert trades(DtContr=day(D0)) == [*mine[:2], ("C", "90000000", "3")]
    for (number, key), trade in zip(notices, mine, strict=False):
        assert trades(NumCtrlBMCOr=number) == trades(ChACAM=key) == [trade]


def test_a_bank_sees_only_its_own_and_gets_the_e_form_for_a_bad_query(world):
    bank, today = world.banks[A], day(D0)
    theirs = world.seen("BMC0005", "NumCtrlBMC", "ChACAM", to=C)[0]
    for request, tag, error in (
        (bank.request(BMC0201, HOUSE, ISPBIF=B, DtIni=today), "ISPBIF", "EBMC0004"),
        (bank.request(BMC0206, HOUSE, DtMovto=day(D1)), "DtMovto", "EBMC0032"),
        (bank.ask_balances(day("2026-10-19")), "DtIni", "EBMC0022"),
        (bank.ask_balances(day(D2), day(D1)), "DtFim", "EBMC0022"),
        (bank.ask_collateral(currency=978), "CodMoeda", "EBMC0016"),
        (bank.request(BMC0205, HOUSE), "DtContr", "EBMC0001"),
        (bank.ask_trades(NumCtrlBMCOr=theirs[0]), "NumCtrlBMCOr", "EBMC0033"),
        (bank.ask_trades(ChACAM=theirs[1]), "ChACAM", "EBMC0033"),
        (bank.ask_trades(NumCtrlBMCOr="99999999"), "NumCtrlBMCOr", "EBMC0033"),
    ):
        [answer] = world.ask(request)
        assert (answer.code, tags(answer)[f"{tag}@"]) == (f"{request.code}E", error)
    world.do("exclude", agent=D, reason="it left")
    assert tags(world.ask(world.banks[D].ask_limits())[0])["ISPBIF@"] == "EBMC0005"


def test_the_close_lists_each_banks_contracts_against_the_house(world):
    world.until("18:00")
    world.trade(A, B, 3)  # After the close, so it is in the next list.
    world.until(f"{D1} 18:00")
    first, second = world.messages("BMC0004", to=A)
    numbers = world.seen("BMC0005", "NumCtrlBMC", to=A)
    sold, bought = ("5000000.00", "1000000"), ("60120000.00", "12000000")
    assert lines(first, "Grupo_BMC0004_OpContrd") == [
        ("220", D1, numbers[1], *sold, "5.00", HOUSE, "V", "0", "0", *sold),
        ("220", D2, numbers[0], *bought, "5.01", HOUSE, "C", *bought, "0", "0"),
    ]
    assert [line[0] for line in lines(second, "Grupo_BMC0004_OpInterbanc")] == numbers[2:]


def test_a_long_answer_comes_in_parts_that_hold_every_trade_once():
    world = World()
    for usd in range(1, 151):
        world.trade(A, B, usd)
    world.until("18:00")
    answer = world.ask(world.banks[A].ask_trades())
    for parts, group, place in (
        (answer, TRADES, 5),
        (world.messages("BMC0004", to=A), "Grupo_BMC0004_OpInterbanc", 2),
    ):
        assert [(tags(x)["NumSeq"], tags(x)["IndrCont"]) for x in parts] == [("1", "S"), ("2", "N")]
        assert [int(line[place]) for x in parts for line in lines(x, group)] == [*range(1, 151)]
