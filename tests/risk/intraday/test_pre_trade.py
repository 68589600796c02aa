from decimal import Decimal as D

from risk.intraday.pre_trade import Check, Holding, Instrument, Order, OrderLimit, PreTrade, Side

INSTRUMENTS = [
    Instrument("STOCK", D(10)),
    Instrument("OTHER", D(2)),
    Instrument("FUT", D(1), "EQ", D(1)),
    Instrument("PUT", D(1), "EQ", D("-0.5")),
]
WIDE = [
    OrderLimit(check, name, quantity=D(quantity))
    for name in ("STOCK", "FUT", "PUT")
    for check, quantity in ((Check.ORDER_SIZE, 100), (Check.POSITION, 150))
]


def outcomes(orders, limits=(), holdings=(), **accounts):
    held = [Holding("A", name, Side(side), *map(D, sizes)) for name, side, *sizes in holdings]
    gate = PreTrade(INSTRUMENTS, [*WIDE, *limits], held, **accounts)
    decisions = [
        gate.submit(Order("A", name, Side(side), D(quantity)))
        for side, quantity, name in map(str.split, orders.split(", "))
    ]
    return ", ".join(f"{d.outcome} {d.check or ''}".strip() for d in decisions)


def test_an_order_is_held_to_the_lowest_limit_that_fits_and_to_having_one():
    own = [OrderLimit(Check.ORDER_SIZE, "STOCK", "A", Side.SELL, value=D(500))]
    assert outcomes(
        "buy 101 STOCK, buy 100 STOCK, sell 51 STOCK, sell 50 STOCK, buy 1 OTHER", own
    ) == ("rejected order_size, accepted, rejected order_size, accepted, rejected order_size")


def test_the_potential_position_nets_todays_trades_and_counts_resting_orders():
    held = [("STOCK", "buy", 999, 70, 20), ("STOCK", "sell", 0, 30, 99)]
    assert outcomes("buy 91 STOCK, buy 90 STOCK, buy 1 STOCK", holdings=held) == (
        "rejected position, accepted, rejected position"
    )


def test_a_destination_account_is_checked_after_entry_and_may_then_only_reverse():
    orders = "buy 101 STOCK, buy 1 STOCK, sell 30 STOCK, sell 11 STOCK, sell 10 STOCK"
    assert outcomes(orders, holdings=[("STOCK", "buy", 25, 15)], give_up_destinations=["A"]) == (
        "cancelled order_size, rejected, accepted, rejected, accepted"
    )


def test_the_equivalent_instrument_weighs_its_members():
    limit = [OrderLimit(Check.EQUIVALENT, "EQ", "A", quantity=D(100))]
    held = [("FUT", "buy", 0, 60)]
    assert outcomes("buy 90 PUT, sell 80 PUT, buy 1 FUT", limit, held) == (
        "accepted, accepted, cancelled equivalent"
    )
    assert outcomes("buy 1 FUT, buy 1 STOCK") == "cancelled equivalent, rejected"


def test_open_loans_count_by_asset_but_not_in_the_days_total():
    limits = [OrderLimit(Check.LOAN_POSITION, name, quantity=D(100)) for name in ("STOCK", "OTHER")]
    limits.append(OrderLimit(Check.LOAN_TOTAL, None, "A", Side.BORROW, value=D(420)))
    orders = "borrow 11 STOCK, borrow 10 STOCK, borrow 11 OTHER, borrow 10 OTHER, lend 1 STOCK"
    assert outcomes(orders, limits, [("STOCK", "borrow", 60, 20, 10)]) == (
        "rejected loan_position, accepted, rejected loan_total, accepted, rejected loan_total"
    )
