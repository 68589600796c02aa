"""Every command at random, with banks that fail, messages out of order, downtime and restarts.

`Turmoil(seed).play()` checks the book after each move, then lets the network calm down and checks
that every contract was settled once.
"""

from collections import Counter
from datetime import datetime, time, timedelta
from decimal import Decimal
from random import Random

from handlers.book.book import legs
from handlers.book.lifecycle import IN_POSITIONS, Status
from handlers.book.settlement import Purpose, Stage, Standing
from handlers.node.queues import receiver_of
from tests.support.house import NAMES
from tests.support.messages import HOUSE, C, D
from tests.support.world import World

BANKS = list(NAMES)
BOND = {"code": "LFT", "price_brl": "1234.567891", "haircut": "0.0213"}
_MOMENTS = [time(*x) for x in ((9, 0), (10, 14), (10, 50), (13, 4), (13, 6), (13, 20), (14, 9))]
_CUES = ("confirms", "acknowledges", "pays_brl", "pays_usd", "pays_deposits")


class Turmoil:
    def __init__(self, seed):
        self.random = random = Random(seed)
        line = {
            "line_brl": random.choice([10**6, 10**9]),
            "line_usd": random.choice([10**5, 10**9]),
        }
        self.world = World(
            agents={
                ispb: {"collateral_brl": random.choice([0, 1, 3, 50]) * 10**6} for ispb in BANKS
            },
            risk={"analysis_minutes": 600},
            settlement={
                "correspondents": [{"name": "x", "ispb": i, **line} for i in (C, D)][: seed % 3],
                "fee": "0.00001",
                "unconfirmed_fee_brl": 3,
            },
            collateral={
                "bonds": [BOND],
                "usd_haircut": "0.013",
                "fund_per_limit_usd": "0.002",
                "house_fund_brl": 1000,
                "house_resources_brl": 7,
            },
            electronic={"substitute": D},
        )
        self.delayed, self.delay, self.count = [], 0, 0
        self._deliver, self.world.network._deliver = self.world.network._deliver, self._maybe_later
        for ispb in BANKS:
            self.world.do("deposit", agent=ispb, currency="USD", amount=self._money(3 * 10**5))
            self.world.do("deposit_bond", agent=ispb, bond="LFT", quantity=random.randint(1, 500))

    @property
    def book(self):
        return self.world.house.book

    def play(self, moves=120):
        kinds = {self._trade: 7, self._command: 10, self._wait: 6, self._bank: 5, self._flush: 2}
        kinds |= {self._downtime: 1, self._restart: 1}
        for move in self.random.choices(list(kinds), list(kinds.values()), k=moves):
            move()
            self._check()
        self._calm_down()
        self._check_the_end()
        return self

    # Moves

    def _trade(self):
        world, random = self.world, self.random
        buyer, seller = random.sample(BANKS, 2)
        rate = world.house.market.rate * Decimal(random.randrange(970, 1030)).scaleb(-3)
        usd, day = self._money(random.choice([1, 10**6, 10**6, 10**7])), self._day()
        terms = {"id": self._id(), "usd": usd, "rate": round(rate, 6)}
        match random.randrange(3):
            case 0:
                world.banks[seller].confirms_otc = True
                world.send(world.banks[buyer].buy(world.house.agents[seller], usd, rate, day))
            case 1:
                self._try("electronic_trade", buyer=buyer, seller=seller, settles_on=day, **terms)
            case _:
                ids = {"buy_order": self._id(), "sell_order": self._id()}
                for name, agent, side in zip(
                    ids.values(), (buyer, seller), ("buy", "sell"), strict=True
                ):
                    order = {"agent": agent, "side": side, "usd": 2 * usd, "settles_on": day}
                    self._try("place_order", id=name, **order)
                self._try("fill_order", **ids, **terms)

    def _command(self):
        random, book, now = self.random, self.book, self.world.house.now
        agent, day, amount = random.choice(BANKS), self._day(), self._money(10**6)
        trades = [key for key, t in book.trades.live.items() if t.flags or t.deadline]
        trade = random.choice([*trades, *book.unformalized] or ["none"])
        transfer = random.choice([*book.transfers.live] or ["none"])
        cash = {"agent": agent, "amount": amount, "currency": random.choice(["BRL", "USD"])}
        cash["fund"] = random.random() < 0.2
        rate, penalty = Decimal(random.randrange(20_000, 90_000)).scaleb(-4), {"reason": "so"}
        later = now + timedelta(minutes=random.choice([1, 60, 700, 1400]))
        options = {
            "market_rate": {"rate": rate},
            "quote": {"correspondent": agent, "bid": rate / 2, "ask": rate * 2},
            "bond_price": {"bond": "LFT", "price": rate * 250},
            "deposit": cash,
            "withdraw": cash,
            "withdraw_bond": {"agent": agent, "bond": "LFT", "quantity": 7},
            "request_deposit": {"agent": agent, "amount": amount},
            "set_complementary": {"agent": agent, "settles_on": day, "amount": amount},
            "set_limit": {"agent": agent, "limit_usd": amount * 9, "first_limit_usd": amount},
            "request_limit": {"agent": agent, "limit_usd": 10**7},
            "cancel_order": {"id": self.count - 1},
            "substitute": {"trade": trade, "agent": agent},
            "carry_trade": {"trade": trade, "settles_on": day},
            "usd_credit": {"id": self._id(), "agent": agent, "amount": amount},
            "pay": {"transfer": transfer},
            "transfer_outcome": {"transfer": transfer, "outcome": "failed"},
            "reschedule": {"stage": random.choice(list(Stage)), "at": later, "settles_on": day},
            "postpone": {"settles_on": day, "days": random.randint(1, 2), **penalty},
            "cash_call": {},
            "end_recovery": {},
        }
        options |= {kind: {"trade": trade} for kind in ("approve", "retry_formalization")}
        options |= {kind: {"agent": agent} for kind in ("collect", "close_default", "reinstate")}
        bar = random.choice(["declare_default", "suspend", "exclude", "warn"])
        options[bar] = {"agent": agent, **penalty}
        kind = random.choice([*options, "market_rate", "close_default", "reinstate", "reinstate"])
        self._try(kind, **options[kind])

    def _bank(self):
        world, random = self.world, self.random
        bank = world.banks[random.choice(BANKS)]
        match random.randrange(6):
            case 0 | 1:
                vars(bank).update({cue: random.random() < 0.6 for cue in _CUES})
                bank.share = Decimal(random.choice(["1", "1", "0.37", "1.2"]))
            case 2:
                world.send(*bank.catch_up())
            case 3:
                currency = random.choice([220, 790])
                world.send(bank.use_collateral(self._money(10**4), currency, self._day()))
            case 4:
                asks = bank.ask_balances, bank.ask_trades, bank.ask_limits, bank.ask_collateral
                world.send(random.choice([*asks, bank.ask_result])())
            case _:
                self.delay = random.choice([0, 0, 0.3])
                world.central_bank.cue(random.choice(["pending", "rejected"]))

    def _wait(self):
        self.world.until(self._later().isoformat())

    def _downtime(self):
        """What was queued is decided at the new time, before the timers that fell due."""
        world = self.world
        at = self._later() + timedelta(hours=self.random.choice([0, 0, 3, 9, 24, 70]))
        if step := world.house.advance(at, timers=False):
            world.send(*step.events, *step.sent)
        self._flush()
        self._command()
        world.jump((at + timedelta(seconds=1)).isoformat())

    def _restart(self):
        sent, before = len(self.world.messages()), self.world.fingerprint()
        self.world.restart()
        assert (len(self.world.messages()), self.world.fingerprint()) == (sent, before)

    def _flush(self):
        waiting, self.delayed = self.delayed, []
        self.random.shuffle(waiting)
        for message in waiting:
            self.world.send(*self._deliver(message))

    def _maybe_later(self, message):
        assert len(self.world.log) < 20_000, "the network does not fall quiet"
        if receiver_of(message.queue) == HOUSE and self.random.random() < self.delay:
            self.delayed.append(message)
            return ()
        return self._deliver(message)

    def _try(self, kind, **fields):
        self._save()
        before = dict(self.world.store.rows)
        if self.world.command(kind, **fields).outcome == "refused":
            self._save()
            assert self.world.store.rows == before, kind

    def _later(self):
        now = self.world.house.now
        moments = (datetime.combine(now + timedelta(n), at) for n in (0, 1) for at in _MOMENTS)
        return self.random.choice([at for at in moments if at > now][:3])

    def _day(self):
        return self.random.choice([self.world.house.today, *self.world.house.settlement_days])

    def _money(self, most):
        return Decimal(self.random.randint(1, 100 * most)).scaleb(-2)

    def _id(self):
        self.count += 1
        return self.count

    def _calm_down(self):
        world, self.delay = self.world, 0
        for bank in world.banks.values():
            vars(bank).update(dict.fromkeys(_CUES, True), share=Decimal(1))
        for _ in range(40):
            self._flush()
            world.central_bank.release()
            for bank in world.banks.values():
                world.send(*bank.catch_up())
            for key in [*self.book.unformalized]:
                self._try("retry_formalization", trade=key)
            for key in [key for s in self.book.sessions.live.values() for key in s.stranded]:
                self._try("carry_trade", trade=key, settles_on=max(world.house.settlement_days))
            for transfer in world.loose_ends()["transfers"]:
                self._try("pay", transfer=transfer["transfer"])
            sessions = self.book.sessions.live.values()
            busy = any(s.stranded or (s.dues and s.next_stage) for s in sessions)
            dates = {
                day for account in self.book.accounts.live.values() for day in account.balances
            }
            if (
                not busy
                and max(dates, default=world.house.today - timedelta(1)) < world.house.today
            ):
                break
            world.until(f"{world.house.today + timedelta(1)} 09:00")
            self._check()

    # Invariants

    def _save(self):
        self.world.store.save(self.book.take_changes())

    def _all(self, table):
        keys = (key for kind, key in self.world.store.rows if kind == table.kind)
        return [table.get(key) for key in keys]

    def _check(self):
        book, house = self.book, self.world.house
        self._save()
        tables = book.accounts, book.trades, book.sessions, book.bills, book.transfers
        for table in (*tables, book.attempts, book.ledger, book.recovery, book._totals):
            for key, record in table.live.items():
                assert table.parse(self.world.store.rows[table.kind, key].value) == record
        for ispb, account in book.accounts.live.items():
            assert min(account.collateral_brl, account.collateral_usd, account.fund_brl) >= 0
            assert bool(account.called_at) == bool(house.cover(ispb).shortfall_brl)
        for session in book.sessions.live.values():
            if Stage.REQUESTS in session.done:
                assert not any(map(sum, zip(*(x.net for x in session.dues.values()), strict=True)))
            assert not (session.dues and house.calendar.why_closed(session.day))

    def _check_the_end(self):
        self._save()
        book, owed, open_, paid = self.book, Counter(), Counter(), Counter()
        for trade in self._all(book.trades):
            if trade.status in IN_POSITIONS:
                total = owed if trade.status is Status.CONTRACTED else open_
                for ispb, leg in zip((trade.buyer, trade.seller), legs(trade.terms), strict=True):
                    total.update({(ispb, "BRL"): leg.brl, (ispb, "USD"): leg.usd})
        for ispb, account in book.accounts.live.items():
            for brl, usd in account.balances.values():
                open_.subtract({(ispb, "BRL"): brl, (ispb, "USD"): usd})
        for session in self._all(book.sessions):
            for ispb, due in session.dues.items():
                owed.subtract({(ispb, "BRL"): due.net.brl, (ispb, "USD"): due.net.usd})
                assert due.standing is (Standing.DEFAULTED if due.owes else Standing.SETTLED)
                if not due.owes:
                    paid.update(
                        {(ispb, "BRL"): due.remaining.brl, (ispb, "USD"): due.remaining.usd}
                    )
        for bill in self._all(book.bills):
            if bill.purpose is Purpose.EXCHANGE:
                paid[bill.agent, "USD" if bill.currency == "BRL" else "BRL"] += bill.against
        for transfer in self._all(book.transfers):
            if transfer.kind == "payout" and transfer.state != "closed":
                paid[transfer.agent, transfer.currency] -= transfer.amount
        for entry in self._all(book.entries):
            if (
                entry.memo.code == "memo_kept"
                and entry.memo.values["what"].values["kind"] == "payout"
            ):
                paid[entry.credit.split()[1], entry.currency] -= entry.amount
        assert not self.world.events("money_stopped")
        assert not any([*owed.values(), *open_.values(), *paid.values()]), (owed, open_, paid)
        stuck = {"cash", "transit"} if self.world.loose_ends()["transfers"] else set()
        assert {row["account"] for row in self.world.loose_ends()["ledger"]} <= stuck
