"""CORE done slowly: one scenario at a time, one share at a time, equation by equation.

It shares only the input records with the product. `price(name, day)` is one scenario.
"""

from collections import defaultdict
from itertools import accumulate, combinations
from math import erf, exp, inf, log, sqrt

ASSETS = ("equity", "fixed_income_etf", "government_bond")


def normal(x):
    return (1 + erf(x / sqrt(2))) / 2


def premium(o, price, day):
    spot = price(o.underlying, day)
    if day == o.expiry:
        return max(spot - o.strike if o.right == "call" else o.strike - spot, 0)
    if not o.volatility and not o.volatility_factor:
        return price(o.name, day)
    years = (o.expiry - day) / 252
    volatility = price(o.volatility_factor, day) if o.volatility_factor else o.volatility
    rate = price(o.rate_factor, day) if o.rate_factor else o.rate
    income = rate if o.model == "black_76" else o.dividend_yield
    d1 = log(spot / o.strike) + (rate - income + volatility**2 / 2) * years
    d1 /= volatility * sqrt(years)
    d2 = d1 - volatility * sqrt(years)
    asset, cash = spot * exp(-income * years), o.strike * exp(-rate * years)
    if o.right == "call":
        return asset * normal(d1) - cash * normal(d2)
    return cash * normal(-d2) - asset * normal(-d1)


def first_day(instrument, horizon):
    usual = {"option": 5, "swap": horizon, "flexible_option": horizon}.get(instrument.kind, 2)
    return min(instrument.first_day or usual, horizon)


def closings(instrument, quantity, horizon):
    """(day, held at its start, closed on it)."""
    for day in range(1, horizon + 1):
        if not quantity:
            return
        closed = 0
        if day in (horizon, instrument.expiry):
            closed = quantity
        elif day >= first_day(instrument, horizon):
            closed = max(-instrument.daily_limit, min(instrument.daily_limit, quantity))
        yield day, quantity, closed
        quantity -= closed


def derivative(i, quantity, horizon, price):
    """Yields (day, cash)."""
    waiting = bool(i.up_in or i.down_in) and not i.knocked_in
    for day, held, closed in closings(i, quantity, horizon):
        held, closed = held * i.multiplier, closed * i.multiplier
        if i.kind == "future":
            before = price(i.name, day - 1) if day > 1 else i.price
            yield day + 1, held * (price(i.name, day) - before)
        elif i.kind == "flexible_option":
            spot = price(i.underlying, day)
            if spot >= (i.up_out or inf) or spot <= (i.down_out or 0):
                yield day + 1, held * i.rebate
                return
            if spot >= (i.up_in or inf) or spot <= (i.down_in or 0):
                waiting = False
            if day == i.expiry:
                yield day + 1, held * (i.rebate if waiting else premium(i, price, day))
            elif closed:
                yield day, closed * premium(i, price, day)
        elif closed and i.kind == "swap":
            yield day, closed * price(i.name, day)
        elif closed:
            lag = 2 if i.kind == "equity_option" and day == i.expiry else 1
            yield day + lag, closed * premium(i, price, day)


def asset_flows(asset, positions, collateral_sold, horizon, price, intermediation):
    """Yields (day, cash, whether it can use the liquidity resource). Quantities are whole."""
    lag, lent_lag, borrowed_lag = {
        "equity": (2, 3, 2),
        "fixed_income_etf": (1, 2, 1),
        "government_bond": (1, 4, 4),
    }[asset.kind]
    opens = first_day(asset, horizon)
    ins, outs = [], []  # One (day, trade day, borrowed, price) for each share.
    spot, lent, late_borrowed = defaultdict(list), [], []
    for p in positions:
        size, last = abs(p.quantity), min(p.day, horizon)
        if p.contract == "corporate_event":
            yield p.day, -size * p.trade_price, False
        elif p.contract == "buy_in":
            market = price(asset.name, min(p.day - 1, horizon)) if p.day > 1 else asset.price
            if p.quantity < 0:
                owed = max(market - p.trade_price, p.creditor_price - p.trade_price, 0)
                yield p.day, -size * owed, False
        elif p.covered:
            if p.contract in ("spot", "failure") or (p.contract == "forward" and p.day <= horizon):
                yield p.day, size * p.trade_price, True
        elif p.contract in ("spot", "failure"):
            spot[last, p.quantity > 0] += [p.trade_price] * size
        elif p.contract == "lend":
            recalled = max(2, p.grace_end + 1) + lent_lag if p.recallable else inf
            lent += [min(p.day, recalled)] * size
        elif p.contract == "borrow":
            recalled = max(1, p.grace_end + 1) + borrowed_lag
            day = min(p.day, recalled) if p.recallable and not intermediation else p.day
            outs += [(min(day, horizon), 0, True, 0)] * size
            late_borrowed += [day] * size * (day > horizon)
        elif p.contract == "repo":
            (ins if p.quantity > 0 else outs).extend(
                [(min(last, 6), 0, False, p.trade_price)] * size
            )
        elif p.quantity > 0:
            ins += [(min(last, 4), 0, False, p.trade_price)] * size
        elif p.day <= horizon:
            outs += [(p.day, 0, False, p.trade_price)] * size
        else:
            cover = price(asset.name, opens) * exp(asset.rate * (p.day - opens) / 252)
            yield horizon, min(0, size * (p.trade_price - cover)), False
    for day in range(1, horizon + 1):
        buys, sales = spot[day, True], spot[day, False]
        paid, received = sum(buys) / (len(buys) or 1), sum(sales) / (len(sales) or 1)
        yield day, min(len(buys), len(sales)) * (received - paid), True
        ins += [(day, 0, False, paid)] * (len(buys) - len(sales))
        outs += [(day, 0, False, received)] * (len(sales) - len(buys))
    for day in sorted(lent):
        later = [due for due in late_borrowed if due > day]
        if (day <= horizon or later) and (asset.accepted or len(ins) < len(outs)):
            ins.append((min(day, horizon), 0, False, 0))
            if day > horizon:
                late_borrowed.remove(min(later))

    def lowest(since):
        days = range(min(since, horizon), horizon + 1)
        return min(sum(m[0] <= d for m in ins) - sum(m[0] <= d for m in outs) for d in days)

    traded, day = defaultdict(int), opens
    for _ in range(-lowest(opens + lag)):
        while day < horizon and traded[day] >= asset.daily_limit:
            day += 1
        traded[day] += 1
        ins.append((min(day + lag, horizon), day, False, price(asset.name, day)))
    for day in range(opens, horizon + 1):
        room = asset.daily_limit - traded[day] - collateral_sold.get(day, 0)
        for _ in range(min(lowest(day + lag), inf if day == horizon else room)):
            outs.append((min(day + lag, horizon), day, False, price(asset.name, day)))
    assert len(ins) == len(outs)
    # The nth share to arrive meets the nth delivery.
    for (arrives, *_, cost), (due, _, borrowed, worth) in zip(
        sorted(ins), sorted(outs), strict=True
    ):
        yield arrives, -cost, True
        yield max(arrives, due), worth, True
        if borrowed and arrives > due:
            value = price(asset.name, due - 1) if due > 1 else asset.price
            yield due, -value, True
            yield arrives, value, True


def cash_flows(positions, collateral, horizon, price, intermediation=False):
    """The positions' flows, each group's, the collateral's proceeds, and their illiquid part."""
    flows, groups = [0.0] * horizon, defaultdict(lambda: [0.0] * horizon)
    proceeds, illiquid, sold = 0, 0, defaultdict(dict)
    for deposit in collateral:
        i, value = deposit.instrument, deposit.quantity
        if i.kind != "cash":
            sold[i] = {day: closed for day, _, closed in closings(i, deposit.quantity, horizon)}
            value = sum(closed * price(i.name, day) for day, closed in sold[i].items() if closed)
        proceeds += value
        illiquid += value * i.illiquid
    held = defaultdict(list)
    for position in positions:
        held[position.instrument].append(position)
    for i, own in held.items():
        if i.kind in ASSETS:
            for day, cash, eligible in asset_flows(i, own, sold[i], horizon, price, intermediation):
                flows[min(day, horizon) - 1] += cash
                if eligible and i.liquidity_group:
                    groups[i.liquidity_group][min(day, horizon) - 1] += cash
        elif i.kind == "cash":
            for position in own:
                flows[min(position.day, horizon) - 1] += position.quantity
        else:
            for day, cash in derivative(i, sum(p.quantity for p in own), horizon, price):
                flows[min(day, horizon) - 1] += cash
    return flows, list(groups.values()), proceeds, illiquid


def split(flows):
    running = list(accumulate(flows))
    permanent = min(running[-1], 0)
    return permanent, min(0, *running) - permanent


def loss_and_balance(flows, groups, proceeds, illiquid, cap):
    horizon, excess = len(flows), max(0, illiquid - cap)
    total = [flows[0] + proceeds - excess, *flows[1:]]
    used = min(-sum(split(g)[1] for g in groups), -split(flows)[1], cap - min(illiquid, cap))
    permanent, transient = split(total)
    loss = permanent + min(transient + used, 0)
    running = list(accumulate(total if loss < 0 else flows))
    day = running.index(min(running)) + 1 if min(running) < 0 else horizon
    required = -min(0, sum(flows[:day]))
    balance = proceeds - required - excess + (used if day < horizon else 0)
    return loss, min(balance, proceeds - excess)


def without_day_1(positions):
    return [
        p
        for p in positions
        if (p.day != 1 or p.to_collateral)
        and (p.instrument.kind, p.instrument.expiry) != ("swap", 1)
    ]


def core0(account, horizon, prices, parameters):
    """(aggregate loss, balance) in each scenario, for its worst sub-portfolio."""
    everything = account.positions
    distant = [
        p
        for p in everything
        if p.instrument.kind not in ("future", "option")
        or (p.instrument.expiry or inf) > parameters.expiry_window
    ]
    sets = []
    for held in (everything, distant, without_day_1(everything), without_day_1(distant)):
        sets += [held] * (held not in sets)
    return [
        min(
            loss_and_balance(
                *cash_flows(held, account.collateral, horizon, price, account.intermediation),
                parameters.liquidity_resource,
            )
            for held in sets
        )
        for price in prices
    ]


def core1(accounts, horizon, price, parameters):
    units = defaultdict(list)
    for account in accounts:
        for p in account.positions:
            i, long = p.instrument, p.quantity > 0 and p.contract != "borrow"
            shares = i.kind == "equity" and p.contract in ("spot", "forward")
            pooled = i.liquidity_group and long and (shares or p.contract == "lend")
            units[account.master, p.structure or ("B" if pooled else (i, p.contract, long))] += [p]
    sets = defaultdict(float)
    for (master, unit), held in units.items():
        flows = cash_flows(held, [], horizon, price)[0]
        running = list(accumulate(flows))
        used = min(-split(flows)[1], parameters.unallocated_liquidity_resource) * (unit == "B")
        sets[master] += min(0, running[-1], *(total + used for total in running[:-1]))
    return sets.pop(None, 0) + sum(sorted(sets.values())[: parameters.defaulting_masters])


def worst_subset(clients, count, cap):
    """Eq. 7.37 by trying every subset. A client is (permanent, transient)."""
    return min(
        min(sum(transient for _, transient in subset) + cap, 0) + sum(p for p, _ in subset)
        for subset in combinations(clients, min(count, len(clients)))
    )


def core2(accounts, horizon, price, parameters):
    return min(
        worst_subset(
            [split(cash_flows(keep(a.positions), [], horizon, price)[0]) for a in accounts],
            parameters.defaulting_clients,
            parameters.participant_liquidity_resource,
        )
        for keep in (list, without_day_1)
    )


def lookups(scenarios):
    """A `price` function for each scenario."""
    index = scenarios.index
    tables = scenarios.prices.transpose(2, 0, 1).tolist()
    return [lambda name, day, table=table: table[index[name]][day - 1] for table in tables]
