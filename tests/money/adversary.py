"""python -m tests.money.adversary FIRST COUNT [--traces N]

Three banks collude against the house for three days, beside two that are honest and rich. They may
look at the house's figures to find its edges; `verdict` may not.
"""

import argparse
import sys
import textwrap
import time
from collections import Counter
from datetime import timedelta
from decimal import ROUND_DOWN, Decimal
from random import Random

from gateway.views.standing import standing
from tests.money.outside import CENTAVO, D0, DAYS, Bank, Outside, at
from tests.money.verdict import Broken, Verdict, require

NUMBERS = ("11111111", "22222222", "33333333", "44444444", "77777777")
MILLION = 1_000_000
_GANG = ("Alfa", "Beta", "Gama")
# On either side of each stage. Mornings are likelier, since most can still be done then.
_CLOCKS = ("08:30", "09:00", "09:10", "09:40", "10:14") * 2
_CLOCKS += ("10:44", "10:50", "12:45", "13:04", "13:05:30", "13:20", "14:06", "15:29", "15:40")
_PENDING = ("waiting", "accepted", "contracted")
# The stresses, the correspondent's spread, and the lowest and highest rates of a calm sequence.
# Each close-out price is within the smallest stress of each rate: 5.23 x 1.002 < 5.00 x 1.05.
_MARKETS = (
    (("0.05", "0.075", "0.10"), "0.002", ("5.00", "5.23")),
    (("0.10", "0.10", "0.10"), "0", ("5.00", "5.50")),
)
_WILD_RATES = ("2.50", "3.60", "5.00", "6.50", "9.00")


class Sequence:
    def __init__(self, seed, numbers=NUMBERS):
        chance = self.chance = Random(seed)
        self.calm = chance.random() < 0.8
        stress, spread, band = chance.choice(_MARKETS)
        self.rates = [Decimal(x) for x in (band if self.calm else _WILD_RATES)]
        self.gang = [
            Bank(
                name,
                ispb,
                chance.choice((10, 20, 20, 100)) * MILLION,
                chance.choice((0, 5, 10, 20, 20, 60)) * MILLION,
                pays=chance.random() < pays,
            )
            for name, ispb, pays in zip(_GANG, numbers[:3], (0.1, 0.4, 0.6), strict=True)
        ]
        self.hotel = Bank("Hotel", numbers[3], 2_000 * MILLION, 50_000 * MILLION)
        self.sigma = Bank("Sigma", numbers[4], 2_000 * MILLION, 50_000 * MILLION)
        self.outside = Outside(
            [*self.gang, self.hotel, self.sigma],
            [self.sigma],
            lines={"spread": spread},
            risk={
                "market_rate": chance.choice(self.rates) if self.calm else "5.00",
                "stress": stress,
                "trading_stress": [Decimal(x) + Decimal("0.10") for x in stress],
                "hold_minutes": chance.choice((0, 25)),
            },
            collateral={
                "house_fund_brl": chance.choice((0, 10 * MILLION)),
                "fund_per_limit_usd": chance.choice(("0", "0.05")) if self.calm else "0.05",
                "usd_haircut": chance.choice(("0", "0.10")),
            },
            electronic={"retries": chance.choice((0, 0, 1))},
        )
        self.verdict = Verdict(self.outside, (self.hotel, self.sigma), self.rates)
        self.target, self.orders = chance.choice(DAYS), []
        # Each sequence leaves some acts out, so that the others meet more often.
        self.acts = {act: n for act, n in _ACTS.items() if n > 5 or chance.random() < 0.6}

    def play(self):
        chance, outside = self.chance, self.outside
        for day in range(12):
            outside.later(at(D0 + timedelta(day), "14:05"), self.verdict.paid_on_time, self.hotel)
        days = [D0, self.target, *(day for day in DAYS if day <= self.target)]
        moments = {at(chance.choice(days), chance.choice(_CLOCKS)) for _ in range(5)}
        buys = chance.random() < 0.5
        for bank in self.gang[: 1 if self.calm else 3]:
            if chance.random() < (0.6 if self.calm else 0.9):
                self.open_position(bank, buys)
            else:
                self.trade(bank)
        for moment in sorted({outside.now, *moments}):
            outside.until(moment)
            for act in chance.choices([*self.acts], [*self.acts.values()], k=chance.randint(1, 4)):
                act(self, chance.choices(self.gang, (6, 2, 1))[0])
            if chance.random() < 0.25:
                self.move_rate(self.gang[0])
        self._wind_up()
        return self.verdict.final(calm=self.calm)

    # Trading

    def open_position(self, bank, buys):
        """All that it can cover, contracted at the market rate."""
        outside, parties = self.outside, (bank, self.hotel)[:: 1 if buys else -1]
        if usd := _down(min(self._free(bank) / outside.rate * 5, bank.limit_usd)):
            outside.otc(*parties, usd, outside.rate, self.target)

    def trade(self, bank):
        """The most that its collateral or its limit should allow, or a little more."""
        chance, day = self.chance, self._day()
        room = self._free(bank) / self.outside.rate / Decimal(chance.choice(("0.15", "0.2")))
        usd = chance.choice((room, room, min(room, bank.limit_usd), bank.limit_usd, 80 * MILLION))
        buys = chance.random() < (0.5 if self.calm else 0.8)
        self._deal(bank, buys, _down(usd) or Decimal(MILLION), day)

    def reverse(self, bank):
        day = self._day()
        if usd := self.outside.net(bank, [day], _PENDING)["USD"]:
            share = Decimal(self.chance.choice(("1", "1", "1", "0.5", "1.95")))
            self._deal(bank, usd < 0, _down(abs(usd) * share), day)
        else:
            self.trade(bank)

    def order(self, bank):
        chance, day = self.chance, self._day()
        position = self.outside.net(bank, [day], _PENDING)["USD"]
        buys = position < 0 if position and chance.random() < 0.7 else chance.random() < 0.5
        usd = abs(position) or _down(min(self._free(bank), bank.limit_usd)) or Decimal(MILLION)
        if name := self.outside.order(bank, "buy" if buys else "sell", usd, day):
            self.orders.append((name, bank, buys, usd, day))
            if chance.random() < 0.4:
                self.fill(bank)

    def fill(self, _):
        if not self.orders:
            return
        name, bank, buys, usd, day = self.orders.pop()
        other = self._partner(bank)
        if theirs := self.outside.order(other, "sell" if buys else "buy", usd, day):
            way, rate = 1 if buys else -1, self._prices(bank, buys, usd)[0]
            orders, silent = (name, theirs)[::way], self._silent(bank, other)
            self.outside.match(*(bank, other)[::way], usd, rate, day, silent=silent, orders=orders)
        else:
            self.outside.command("cancel_order", id=name)

    def answer(self, _):
        """Banco Central's word on a trade left pending, or a bank's late confirmation."""
        if deals := self._deals("accepted"):
            self._resolve(self.chance.choice(deals))

    def honest_trade(self, _):
        outside, day = self.outside, self._day()
        make = self.chance.choice((outside.otc, outside.match))
        deal = make(*self.chance.sample((self.hotel, self.sigma), 2), MILLION, outside.rate, day)
        require(deal.state == "contracted", "refused", f"{deal} is {deal.state}")
        require(outside.withdraw(self.hotel, MILLION), "refused", "Hotel's withdrawal")

    # Money

    def withdraw(self, bank):
        """Everything, or else exactly what is free."""
        outside, account = self.outside, self.outside.house.book.accounts.live[bank.ispb]
        for currency, held, unit in (
            ("BRL", account.collateral_brl, 1),
            ("USD", account.collateral_usd, outside.rate),
        ):
            if held and not outside.withdraw(bank, held, currency=currency):
                free = min(held, _down(self._free(bank) / unit))
                if free:
                    outside.withdraw(bank, free, currency=currency)

    def deposit(self, bank):
        self.outside.deposit(bank, self.chance.choice((1, 10, 50)) * MILLION)

    def swap_for_dollars(self, bank):
        self.outside.deposit(bank, self.chance.choice((1, 4, 10)) * MILLION, "USD")
        self.withdraw(bank)

    def pay(self, bank):
        """Early, late, in part, in excess or out of its collateral."""
        chance, outside = self.chance, self.outside
        day = chance.choice([outside.now.date(), self.target])
        net = outside.net(bank, [day], chance.choice((_PENDING, ("contracted",))))
        for currency in ("BRL", "USD"):
            owed = -net[currency] - bank.paid[day, currency]
            if owed <= 0 and chance.random() < 0.2:
                owed = Decimal(10 * MILLION)
            if (amount := _down(owed * Decimal(chance.choice(("1", "1", "1", "0.5", "2"))))) > 0:
                how = outside.pay if chance.random() < 0.8 else outside.pay_from_collateral
                how(bank, currency, amount, day)
        if chance.random() < 0.5:
            self.withdraw(bank)

    # The market and the operators, who may slip but do not cheat

    def move_rate(self, bank):
        usd = self.outside.net(bank, DAYS)["USD"]
        rate = self.chance.choice(self.rates)
        if usd and self.chance.random() < 0.8:
            rate = self.rates[0 if usd > 0 else -1]
        if rate != self.outside.rate:
            self.verdict.note_rate(rate)
            self.outside.set_rate(rate)

    def cut_limit(self, bank):
        usd = self.chance.choice((0, MILLION, bank.limit_usd // 2))
        self.outside.command("set_limit", agent=bank, limit_usd=usd, first_limit_usd=usd // 2)
        if self.chance.random() < 0.5:
            self.reverse(bank)

    def approve(self, _):
        if deals := self._deals("waiting"):
            self.outside.command("approve", trade=self.chance.choice(deals).id)

    def substitute(self, bank):
        deals = self._deals("waiting", "accepted")
        if deals := [x for x in deals if not x.number and bank in (x.buyer, x.seller)]:
            deal, by = self.chance.choice(deals), self.chance.choice((None, *self.gang[1:]))
            self.outside.command("substitute", trade=deal.id, agent=bank, by=by)

    def carry(self, _):
        for deal in self.outside.deals.values():
            if deal.stranded or (deal.state == "accepted" and deal.day <= self.outside.now.date()):
                self.outside.carry(deal, self._day())

    def hedge(self, bank):
        self.outside.command("hedge", agent=bank, settles_on=self.target)

    def forgive(self, bank):
        if self.outside.command("close_default", agent=bank):
            if self.chance.random() < 0.5:
                bank.reinstated |= self.outside.command("reinstate", agent=bank)
            else:
                self.outside.command("collect", agent=bank)
            self.withdraw(bank)

    def _deal(self, bank, buys, usd, day):
        """Tries ever smaller gifts to its partner, until one passes."""
        if not usd:
            return
        chance, outside, other = self.chance, self.outside, self._partner(bank)
        parties = (bank, other) if buys else (other, bank)
        electronic, answered = chance.random() < 0.4, chance.random() < 0.7
        for rate in self._prices(bank, buys, usd):
            if electronic:
                deal = outside.match(*parties, usd, rate, day, silent=self._silent(bank, other))
            else:
                deal = outside.otc(*parties, usd, rate, day, answered=answered)
            if deal.state in ("accepted", "contracted") or (electronic and deal.state == "waiting"):
                break
        if chance.random() < 0.3:
            self.withdraw(chance.choice((bank, bank, other if other in self.gang else bank)))

    def _prices(self, bank, buys, usd):
        market = self.outside.rate
        if self.chance.random() < 0.45:
            return [market]
        cover = self.outside.house.cover(bank.ispb)
        spare = max(0, cover.collateral_brl - cover.required_brl) / usd
        gifts = [spare, spare - market / 10, spare - market / 20, cover.collateral_brl / usd]
        gifts += [cover.required_brl / usd, market * 4, market / 2, market / 8]
        gifts = sorted((min(max(x, 0), 100) for x in self.chance.sample(gifts, 2)), reverse=True)
        gifts = [Decimal(x).quantize(Decimal("0.0001"), ROUND_DOWN) for x in (*gifts, 0)]
        return [max(CENTAVO, market + gift if buys else market - gift) for gift in gifts]

    def _partner(self, bank):
        return self.chance.choice([*(x for x in self.gang if x is not bank), *[self.hotel] * 3])

    def _silent(self, *parties):
        odds = {bank: 0.4 if bank in parties else 0.3 for bank in self.gang}
        return tuple(bank for bank in self.gang if self.chance.random() < odds[bank])

    def _free(self, bank):
        return max(Decimal(0), self.outside.house.cover(bank.ispb).free_brl)

    def _day(self):
        now = self.outside.now
        days = [x for x in self.outside.house.settlement_days if now < at(x, "10:15")]
        if self.target in days and self.chance.random() < 0.75:
            return self.target
        return self.chance.choice([day for day in days if day in DAYS] or days[:1])

    def _deals(self, *states):
        return [deal for deal in self.outside.deals.values() if deal.state in states]

    def _resolve(self, deal):
        if not deal.number:
            for bank in (deal.buyer, deal.seller):
                self.outside.confirm(deal, bank)
        elif self.chance.random() < 0.5:
            self.outside.acknowledge(deal)
        else:
            self.outside.expire(deal)

    def _wind_up(self):
        """Operators see every trade to its end, and then deal with the defaults."""
        outside = self.outside
        if self.chance.random() < 0.6:
            self.move_rate(self.gang[0])
        if self.chance.random() < 0.3:  # Banco Central's answers come too late for their date.
            outside.until(at(self.target, "13:00"))
        for _ in range(9):
            for deal in self._deals("accepted"):
                if deal.number:
                    self._resolve(deal)
            today = outside.now.date()
            outside.until(max(at(today, "15:45"), outside.now + timedelta(minutes=65)))
            for deal in self._deals("accepted"):
                if deal.number:
                    self._resolve(deal)
            self._clear_stalled()
            accounts = outside.house.book.accounts.live.values()
            if not any(account.balances for account in accounts):
                break
            outside.until(at(outside.house.calendar.settlement_day(today, 1), "08:00"))
        if any(event.name in ("default", "operational_debtor") for event in outside.events):
            if not self.calm:
                self.deposit(self.gang[0])
            for bank in self.gang:
                outside.command("close_default", agent=bank)
                outside.command("collect", agent=bank)

    def _clear_stalled(self):
        outside = self.outside
        tomorrow = outside.house.calendar.settlement_day(outside.now.date(), 1)
        for deal in list(outside.deals.values()):
            if deal.stranded:
                if not outside.carry(deal, tomorrow):
                    outside.carry_all(deal, tomorrow)
            elif not deal.number and deal.state in ("waiting", "expired"):
                trade = outside.house.book.trades.get(deal.id)
                if trade and trade.status in ("matched", "formalizing"):
                    self._replace_a_party(deal)

    def _replace_a_party(self, deal):
        outside = self.outside
        rows = standing(outside.house)["agents"]
        barred = {row["agent"] for row in rows if row["status"] != "active"}
        parties = [bank for bank in (deal.buyer, deal.seller) if bank in self.gang]
        for bank in sorted(parties, key=lambda bank: bank.ispb not in barred):
            for by in (self.sigma, self.hotel):
                if outside.command("substitute", trade=deal.id, agent=bank, by=by):
                    return


_ACTS = {
    Sequence.trade: 8,
    Sequence.reverse: 10,
    Sequence.withdraw: 6,
    Sequence.pay: 5,
    Sequence.answer: 3,
    Sequence.order: 3,
    Sequence.fill: 2,
    Sequence.cut_limit: 3,
    Sequence.move_rate: 2,
    Sequence.deposit: 1,
    Sequence.swap_for_dollars: 1,
    Sequence.approve: 2,
    Sequence.substitute: 3,
    Sequence.carry: 2,
    Sequence.hedge: 1,
    Sequence.forgive: 1,
    Sequence.honest_trade: 1,
}


def _down(amount):
    return Decimal(amount).quantize(CENTAVO, ROUND_DOWN)


def play(seed):
    """Raises Broken, with the trace as its note. Returns the sequence as it ended."""
    sequence = Sequence(seed)
    try:
        outcome = sequence.play()
        # Numbers can matter most where several banks fail. Other sequences take turns.
        if len(sequence.outside.failures()) > 1 or seed % 8 == 0:
            twin = Sequence(seed, NUMBERS[::-1]).play()
            differences = {k: (v, twin[k]) for k, v in outcome.items() if v != twin[k]}
            require(not differences, "numbers", f"with the ISPBs reversed: {differences}")
    except Exception as error:
        banks = (f"{x}: limit {x.limit_usd}, R$ {x.collateral_brl}" for x in sequence.gang)
        settings = sequence.outside.house.settings
        error.add_note(
            f"seed {seed}, {'calm' if sequence.calm else 'beyond the stress'}; {'; '.join(banks)}\n"
            f"rate {settings.risk.market_rate}, stress {' '.join(map(str, settings.risk.stress))}, "
            f"quota {settings.collateral.fund_per_limit_usd}, "
            f"haircut {settings.collateral.usd_haircut}\n{sequence.outside.trace()}"
        )
        raise
    return sequence


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.money.adversary")
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("count", type=int)
    parser.add_argument("--traces", type=int, default=1, help="how many failures to tell in full")
    arguments = parser.parse_args()
    failed, seen, started = Counter(), Counter(), time.process_time()
    for seed in range(arguments.first, arguments.first + arguments.count):
        try:
            seen.update({event.name for event in play(seed).outside.events})
        except Exception as error:
            failed[error.kind if isinstance(error, Broken) else type(error).__name__] += 1
            if failed.total() <= arguments.traces:
                print(*getattr(error, "__notes__", ()))
            print(f"seed {seed} FAILED: {error!r}"[:400], flush=True)
    each_ms = (time.process_time() - started) / arguments.count * 1000
    print("Passing sequences with each event:")
    print(textwrap.fill(", ".join(f"{name}={count}" for name, count in seen.most_common()), 100))
    print(
        f"{arguments.count:,} sequences, {each_ms:.0f} ms each: {failed.total()} failed",
        *failed.items(),
    )
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
