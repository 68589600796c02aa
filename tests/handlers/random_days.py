"""Random days for the property tests: a script of inputs, and what the wire says came of it."""

from collections import Counter, defaultdict
from datetime import timedelta
from decimal import Decimal
from random import Random

from tests.support import messages
from tests.support.house import FROM_BC, NAMES, Rig, queue_of, tags
from tests.support.messages import Deal

BANKS = list(NAMES)


class Days:
    """Plays a careless Banco Central and a busy operator against a house, and keeps the script.

    Each entry is the name of a Rig method, its arguments and its keywords.
    """

    def __init__(self, seed, length=120):
        self.random = random = Random(seed)
        self.per_side = random.random() < 0.3
        tight = {"limit_usd": 4_000_000, "first_limit_usd": 2_000_000}
        self.changes = {
            "registration": "per_side" if self.per_side else "shared",
            "risk": {"hold_minutes": random.choice([0, 25, 25, 1440])},
            "agents": {
                bank: tight | {"collateral_brl": random.choice([1, 3, 3, 12]) * 1_000_000}
                for bank in BANKS
            },
        }
        self.rig = Rig(**self.changes)
        self.script, self.deals, self.in_flight, self.steps = [], {}, [], []
        self._length, self._answered = length, 0
        self._sequence = 1000

    def play(self):
        """Yields after each input."""
        acts = {self._trade: 16, self._deliver: 55, self._lapse: 5, self._command: 12}
        acts |= {self._wait: 9, self._noise: 3}
        while len(self.script) < self._length:
            if entry := self.random.choices(list(acts), list(acts.values()))[0]():
                self.script.append(entry)
                self.steps.append(perform(self.rig, entry))
                self._answer()
                yield

    def finish(self):
        for _ in self.play():
            pass
        return self

    def _trade(self):
        random, number = self.random, 2 * len(self.deals) + 1
        buyer, seller = random.sample(BANKS, 2)
        deal = self.deals[number] = Deal(
            number,
            buyer,
            seller,
            # The number in the cents keeps each trade's terms its own, for per-side pairing.
            usd=str(random.randrange(3_000_000) + Decimal(number).scaleb(-2)),
            rate=str(Decimal(random.randrange(48_000, 52_000)).scaleb(-4)),
            settles=str(self.rig.now.date() + timedelta(days=random.choice([0, 1, 1, 2, 2, 3]))),
            seller_number=number + 1 if self.per_side else None,
        )
        slip = {"IndrGiro": "S"} if random.random() < 0.04 else {}
        self.in_flight += [deal.registered(self._stamp()), deal.confirmed(self._stamp(), **slip)]

    def _deliver(self):
        if self.in_flight:
            return "receive", [self.in_flight.pop(self.random.randrange(len(self.in_flight)))], {}
        return None

    def _lapse(self):
        if self.deals:
            deal = self.random.choice(list(self.deals.values())[-4:])
            self._sequence += 1
            self.in_flight.append(deal.expired(self._stamp(), self._sequence))
            if self.random.random() < 0.6:
                self.in_flight.append(deal.reactivated(self._stamp(), self._sequence))

    def _answer(self):
        for sent in self.rig.sent[self._answered :]:
            if sent.code == "CAM0008":
                answers = [messages.acknowledgement] * 8 + [messages.refusal, None]
                if answer := self.random.choice(answers):
                    self.in_flight.append(answer(tags(sent)))
        self._answered = len(self.rig.sent)

    def _command(self):
        random = self.random
        cash = {
            "agent": random.choice(BANKS),
            "amount": Decimal(random.randrange(1, 200_000_000)).scaleb(-2),
            "currency": random.choice(["BRL", "BRL", "USD"]),
        }
        limit = {"agent": random.choice(BANKS), "limit_usd": random.randrange(1, 8) * 1_000_000}
        held = [
            number
            for number in self.deals
            if getattr(self.rig.trade(number), "status", "") == "held"
        ]
        trade = {"trade": random.choice(held or [1])}
        kind, fields = random.choice(
            [
                ("deposit", cash),
                ("withdraw", cash),
                ("set_limit", limit),
                ("market_rate", {"rate": Decimal(random.randrange(45_000, 55_000)).scaleb(-4)}),
                ("approve", trade),
                ("reject", trade),
            ]
        )
        return "command", [kind], fields | {"command_id": len(self.script)}

    def _wait(self):
        minutes = self.random.choice([1, 1, 2, 2, 3, 10, 30, 24 * 60])
        return "at", [self.rig.now + timedelta(minutes=minutes)], {}

    def _noise(self):
        bank = self.random.choice(BANKS)
        echo = [messages.echo(bank, len(self.script)), queue_of(bank)]
        return "receive", self.random.choice([echo, [f"junk {len(self.script)}", FROM_BC]]), {}

    def _stamp(self):
        return self.rig.now.isoformat()


def perform(rig, entry):
    method, arguments, keywords = entry
    return getattr(rig, method)(*arguments, **keywords)


def net(deals):
    """The obvious netting, in whole centavos and cents, with flat balances left out."""
    totals = defaultdict(Counter)
    for deal in deals:
        brl, usd = int(deal.brl * 100), int(Decimal(deal.usd) * 100)
        totals[deal.buyer, deal.settles].update(brl=-brl, usd=usd)
        totals[deal.seller, deal.settles].update(brl=brl, usd=-usd)
    return {
        key: (Decimal(total["brl"]) / 100, Decimal(total["usd"]) / 100)
        for key, total in totals.items()
        if any(total.values())
    }
