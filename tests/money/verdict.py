"""What must be true of any sequence, from the wire and the public JSON alone.

There is no margin formula here. The generator keeps every price of a calm sequence within the
smallest stress of every other, so the promise applies whenever a bank was last covered.
"""

from collections import Counter
from decimal import Decimal

from gateway.views.settlement import loose_ends
from gateway.views.standing import standing
from tests.money.outside import CENTAVO, cents


class Broken(AssertionError):
    def __init__(self, kind, text):
        super().__init__(f"{kind}: {text}")
        self.kind = kind


def require(holds, kind, text):
    if not holds:
        raise Broken(kind, text)


class Verdict:
    def __init__(self, outside, honest, rates):
        self.outside, self.honest, self.rates = outside, honest, rates
        self.excused_brl = Decimal(0)  # The rate's moves while unchecked matches waited.
        self._opening = standing(outside.house)
        outside.on_money_out = self._nothing_goes_to_a_debtor

    def note_rate(self, rate):
        """Call it before the rate moves."""
        deals = self.outside.deals.values()
        waiting = sum(x.usd for x in deals if not x.number and x.state == "waiting")
        self.excused_brl += waiting * abs(rate - self.outside.rate) + CENTAVO * bool(waiting)

    def paid_on_time(self, bank):
        """Call it at 14:05."""
        today, owed = self.outside.now.date(), Counter()
        for deal in self.outside.deals.values():
            if deal.state == "contracted" and deal.day <= today and not deal.stranded:
                owed.update(deal.leg(bank))
        for currency in ("BRL", "USD"):
            got, due = bank.settled[currency], owed[currency] + bank.exchanged[currency]
            require(got == due, "late", f"{bank} has had {got} {currency}, and was due {due}")

    def final(self, *, calm):
        """Judges the end, and returns what must not depend on the banks' numbers."""
        outside = self.outside
        shown, ends = standing(outside.house), loose_ends(outside.house)
        stops = [x for x in outside.events if x.name == "money_stopped"]
        require(not stops, "stopped", "the house found its own book wrong")
        require(not shown["positions"], "stuck", f"never settled: {shown['positions']}")
        before, after = self._holdings(self._opening), self._holdings(shown, ends["transfers"])
        self._conserved(before, after, shown)
        rows = {row["agent"]: row for row in shown["agents"]}
        for bank in outside.banks:
            row = rows[bank.ispb]
            debt, left = Decimal(row["debt_brl"]), Decimal(row["collateral_brl"])
            text = f"{bank} owes others {debt}, and has {left} of its own here"
            require(not debt or left < CENTAVO, "debt", text)
        if calm:
            lost = _layers(self._opening) - _layers(shown)
            lost += sum(self._loss(bank, before, after) for bank in self._blameless(rows))
            require(lost <= self.excused_brl, "loss", f"others lost R$ {lost}")
        keys = ("status", "cash_brl", "cash_usd", "fund_brl", "debt_brl")
        return {
            "layers": (shown["safeguards_brl"], shown["uncovered_brl"]),
            "trades": [(x.state, x.buyer.name, x.seller.name) for x in outside.deals.values()],
        } | {
            bank.name: (bank.cash["BRL"], bank.cash["USD"], *(rows[bank.ispb][k] for k in keys))
            for bank in outside.banks
        }

    def _nothing_goes_to_a_debtor(self, bank, code):
        if bank not in self.honest and any(x.name == "closed_out" for x in self.outside.events):
            debt = self.outside.shown(bank, "debt_brl")
            require(not debt, "debtor paid", f"{code} went to {bank}, which owes others {debt}")

    def _holdings(self, shown, transfers=()):
        held = {
            row["agent"]: Counter(
                BRL=Decimal(row["cash_brl"]) + Decimal(row["fund_brl"]),
                USD=Decimal(row["cash_usd"]),
            )
            for row in shown["agents"]
        }
        for row in shown["agents"]:
            amounts = [Decimal(row[key]) for key in ("cash_brl", "cash_usd", "fund_brl")]
            require(min(amounts) >= 0, "conservation", f"{row['name']} holds {amounts}")
        for transfer in transfers:
            held[transfer["agent"]][transfer["currency"]] += Decimal(transfer["amount"])
        return held

    def _conserved(self, before, after, shown):
        """What came in and did not leave is somebody's, or is a fine or a cost that was stated."""
        outside, spare = self.outside, Counter(BRL=_layers(self._opening) - _layers(shown))
        for bank in outside.banks:
            spare.update(before[bank.ispb])
            spare.subtract(after[bank.ispb])
            spare.subtract(bank.cash)
        charged = sum(x.VlrTotCstBMC for _, code, x in outside.sent if code == "BMC0112")
        for failure in outside.failures():
            charged += Decimal(failure["fine_brl"])
            for deal in failure["exchanges"]:
                if not deal["correspondent"] and deal["kind"] == "outright":
                    usd = Decimal(deal["usd"])
                    spare.update(USD=usd, BRL=-Decimal(deal["brl"]).copy_sign(usd))
        # Dollars taken from a failing bank's collateral are sold off the wire, at some day's rate.
        brl, usd, text = spare["BRL"], spare["USD"], f"{dict(spare)} is nobody's; {charged} charged"
        require(usd >= 0 and (charged or not usd or outside.failures()), "conservation", text)
        rounding = 10 * CENTAVO if usd else 0
        require(brl + usd * max(self.rates) >= -rounding, "conservation", text)
        require(brl + usd * min(self.rates) * Decimal("0.8") <= charged, "conservation", text)

    def _blameless(self, rows):
        failed = {failure["agent"] for failure in self.outside.failures()}
        banks = [bank for bank in self.outside.banks if not bank.reinstated]
        return [x for x in banks if x.ispb not in failed and rows[x.ispb]["status"] == "active"]

    def _loss(self, bank, before, after):
        """What it lacks of its contracts' worth. A substitute is owed the market's rate,
        on the net of the trades that it took at that rate for one date."""
        gain, taken = Counter(bank.cash), Counter()
        gain.update(after[bank.ispb])
        gain.subtract(before[bank.ispb])
        gain.subtract(bank.exchanged)
        hired = False
        for deal in self.outside.deals.values():
            hired |= bank in deal.substitutes
            if deal.state == "contracted":
                gain.subtract(leg := deal.leg(bank))
                if bank in deal.substitutes:
                    rate = deal.substitutes[bank]
                    taken[deal.day, rate] -= leg["BRL"] + cents(leg["USD"] * rate)
        equalization = sum(max(0, loss) for loss in taken.values())
        text = f"{bank} ends with {dict(gain)} beside its contracts"
        require(not gain["USD"] and (hired or gain["BRL"] <= 0), "conservation", text)
        return max(0, equalization - gain["BRL"])


def _layers(shown):
    return sum(map(Decimal, shown["safeguards_brl"].values())) - Decimal(shown["uncovered_brl"])
