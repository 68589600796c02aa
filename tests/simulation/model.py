"""What must have happened, worked out the slow way from the script and the wire.

Nothing is kept between steps: each position is added up again from all the trades before it.
"""

from collections import Counter
from copy import deepcopy
from datetime import date, datetime
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction
from math import ceil

import sqlalchemy as sa

from gateway.store import queries
from gateway.store.audit import verify
from gateway.store.schema import events, journal, outbox
from handlers.fingerprint import fingerprint as digest
from handlers.money import ledger
from tests.risk import oracle
from tests.simulation import script
from tests.support.house import NAMES
from tests.support.messages import HOUSE

STAGES = ["notices", "cutoff", "requests", "confirmations", "payments", "cover", "payout", "close"]
_LIMITS = (script.LIMIT_USD, script.FIRST_LIMIT_USD, 0)
_STRESS = [Fraction(n, 1000) for n in (50, 75, 100)]
_TRADING_STRESS = [stress + Fraction(1, 10) for stress in _STRESS]
_MARKET = (_STRESS, _TRADING_STRESS, Fraction(1, 10), False)


def check(record, store, reloaded, fingerprint_in_memory):
    _check_accounting(record, store)
    assert fingerprint(reloaded) == fingerprint_in_memory, "memory and the store differ"
    contracted = _check_decisions(record)
    failing = _check_lateness(record, store, contracted)
    _check_money(record, contracted)
    _check_stages(record, reloaded)
    assert reloaded.market.rate == record.days[-1].squeeze.rate, "a move of the rate was lost"
    for bank in set(script.TRADERS) - failing:
        deposits = sum(x for day in record.days for who, x in day.deposits if who == bank)
        found = reloaded.book.accounts.live[bank].collateral_brl
        assert found == script.COLLATERAL_BRL + deposits, f"{bank} has {found} of collateral"


def balance(trades, bank, day):
    """Reais and dollars. Negative is owed."""
    brl = usd = Decimal(0)
    for trade in trades:
        side = (trade.buyer == bank) - (trade.seller == bank) if trade.settles_on == day else 0
        brl -= side * (trade.usd * trade.rate).quantize(Decimal("0.01"), ROUND_HALF_UP)
        usd += side * trade.usd
    return {"BRL": brl, "USD": usd}


def fingerprint(house):
    """The house's own digest, and every account of its ledger."""
    return digest(house), deepcopy(dict(ledger.balances(house)))


def fits(record, trade):
    """Whether a trade is within the limits now, when nothing is pending."""
    return _within_limits([*(earlier for _, earlier in _accepted(record)), trade], trade)


def free_brl(record, bank, today, rate, *more):
    """What a bank could withdraw, with these trades added and nothing pending."""
    trades = [*(trade for _, trade in _accepted(record)), *more]
    days = [day for day in record.days if day.day <= today.day]
    deposits = sum(x for day in days for who, x in day.deposits if who == bank)
    market, adequacy, linked = (Fraction(rate), *_MARKET), 0, 0
    for ahead, day in enumerate(day.day for day in record.days if day.day >= today.day):
        brl, usd = map(Fraction, balance(trades, bank, day).values())
        adequacy += abs(usd) * Fraction(rate) * _TRADING_STRESS[ahead]
        linked += oracle.linked(brl, usd, ahead, _LIMITS, market)
    return script.COLLATERAL_BRL + deposits - Decimal(ceil(100 * max(adequacy, linked))) / 100


def _within_limits(trades, trade):
    positions = (balance(trades, bank, trade.settles_on)["USD"] for bank in trade[:2])
    return max(map(abs, positions)) <= script.LIMIT_USD


def _decisions(record):
    """The time, trade, day and verdict of each CAM0008."""
    by_amount = {trade.usd: (trade, day.day) for day in record.days for trade in day.trades}
    notices = record.queued_once("CAM0006R3")
    by_number = {x.tags["RegOpCaml"]: by_amount[Decimal(x.tags["VlrME"])] for x in notices}
    sent = record.sent_once("CAM0008")
    return [(x.at, *by_number[x.tags["RegOpCaml"]], x.tags["IndrActe"] == "S") for x in sent]


def _accepted(record):
    return [(at, trade) for at, trade, _, yes in _decisions(record) if yes] + record.electronic


def _check_accounting(record, store):
    """Every input is in the journal, and what was sent is exactly what was committed."""
    with store.transaction() as connection:
        inputs = set(map(tuple, connection.execute(sa.select(journal.c.queue, journal.c.body))))
        letters = connection.execute(sa.select(outbox.c.id, outbox.c.queue, outbox.c.body)).all()
    lost = [x.code for x in record.into.values() if (x.queue, x.body) not in inputs]
    assert not lost, f"inputs were lost: {lost}"
    committed = {f"{HOUSE}-{number}": (queue, body) for number, queue, body in letters}
    sent = {number: (x.queue, x.body) for number, x in record.out.items()}
    assert sent == committed, f"sent and committed differ: {sorted({*sent} ^ {*committed})}"
    names = Counter(
        (x.queue, x.code, x.tags.get("NUOp") or x.tags["id"]) for x in record.sent_once()
    )
    assert max(names.values()) == 1, f"a number was used twice: {names.most_common(1)}"
    assert not (aside := queries.quarantined(store, 5)), f"quarantined: {aside}"
    assert verify(store).findings == []


def _check_decisions(record):
    decisions = _decisions(record)
    scripted = [trade for day in record.days for trade in day.trades]
    assert sorted(x[1] for x in decisions) == sorted(scripted), "not one decision for each trade"
    for place, (at, trade, _, accepted) in enumerate(decisions):
        before = [earlier for _, earlier, _, yes in decisions[:place] if yes]
        before += [earlier for sent_at, earlier in record.electronic if sent_at < at]
        if trade in record.held:
            cured_at = record.held[trade]
            assert accepted == bool(cured_at), f"the wrong end to the hold of {trade}"
            assert not cured_at or at >= cured_at, f"{trade} was accepted without collateral"
        else:
            # A rejection comes only when the hold is over, and by then nothing is pending.
            fitted = _within_limits([*before, trade], trade)
            assert accepted == fitted, f"the wrong decision on {trade}"
    contracted = [trade for _, trade in _accepted(record)]
    told = [(x.tags["ISPBIF"], x.tags["TpOpCAM"]) for x in record.sent_once("BMC0005")]
    sides = [side for trade in contracted for side in ((trade.buyer, "C"), (trade.seller, "V"))]
    assert sorted(told) == sorted(sides), "not one BMC0005 for each side of each contract"
    return contracted


def _owes(contracted, bank, day):
    return min(balance(contracted, bank, day).values()) < 0


def _check_lateness(record, store, contracted):
    """Those who held their payment back are late, and nobody else is, whatever we went through."""
    query = sa.select(journal.c.at, events.c.text).join(
        journal, journal.c.id == events.c.journal_id
    )
    with store.transaction() as connection:
        rows = connection.execute(query.where(events.c.name == "operational_debtor")).all()
    declared = [(datetime.fromisoformat(at).date(), text.split()[0]) for at, text in rows]
    late = [
        (day.day, day.culprit)
        for day in record.days
        if day.plot in (script.LATE, script.DEFAULT) and _owes(contracted, day.culprit, day.day)
    ]
    assert declared == [(day, NAMES[bank]) for day, bank in late], f"declared late: {rows}"
    return {bank for _, bank in late}


def _movements(messages, bank_tag):
    """The time, bank, currency and amount of each."""
    return [
        (x.at, x.tags[bank_tag], "BRL", Decimal(x.tags["VlrLanc"]))
        if x.queue.startswith("QL.")
        else (x.at, x.tags.get("agent") or x.tags["credit"][:8], "USD", Decimal(x.tags["amount"]))
        for x in messages
    ]


def _check_money(record, contracted):
    """Each creditor is paid once, and only after paying. What was paid twice goes back once."""
    paid_in = _movements(record.queued_once("LDL0004R2", "usd_credit"), "ISPBIF")
    paid_out = _movements(record.sent_once("LDL0005", "usd_payment"), "ISPBIFCredtd")
    returned = _movements(record.sent_once("LDL0006", "usd_return"), "ISPBIF_LDLCredtd")

    def total(movements, bank, currency, until=datetime.max):
        return sum(x[3] for x in movements if x[1:3] == (bank, currency) and x[0] <= until)

    for bank in script.TRADERS:
        debts, credits = Counter(), []
        for day in record.days:
            if (day.plot, day.culprit) == (script.DEFAULT, bank) and _owes(
                contracted, bank, day.day
            ):
                continue
            net = balance(contracted, bank, day.day)
            debts.update({currency: -amount for currency, amount in net.items() if amount < 0})
            credits += [(*credit, debts.copy()) for credit in net.items() if credit[1] > 0]
        payments = [x for x in paid_out if x[1] == bank]
        assert sorted(x[2:] for x in payments) == sorted(x[:2] for x in credits), (
            f"{bank} was paid {payments}, and was owed {credits}"
        )
        for at, _, *payment in payments:
            [owed] = [owed for *credit, owed in credits if credit == payment]
            unpaid = [c for c in owed if total(paid_in, bank, c, at) < owed[c]]
            assert not unpaid, f"{bank} was paid {payment} before it had paid its {unpaid}"
        for currency in ("BRL", "USD"):
            kept = total(paid_in, bank, currency) - total(returned, bank, currency)
            assert kept == debts[currency], f"{kept} {currency} of {bank}'s was kept, for {debts}"

    withdrawn = [(x[1], x[3]) for x in _movements(record.sent_once("LDL0015"), "ISPBIF")]
    assert withdrawn == record.withdrawals, f"{withdrawn} left, and {record.withdrawals} was free"

    # A correspondent is paid once for each exchange that it has delivered on.
    delivered, repaid = (
        [x for x in xs if x[1] == script.CORRESPONDENT] for xs in (paid_in, paid_out)
    )
    assert len(delivered) == len(repaid), f"the correspondent paid {delivered} and got {repaid}"


def _check_stages(record, house):
    for day in record.days:
        if day.plot == script.LOST_DAY:
            continue
        done = house.book.sessions.get(day.day.isoformat()).done
        assert done == STAGES, f"{day.day} went through {done}"
        for bank in script.TRADERS:
            story = [
                x.code + x.tags.get("TpInf", "")
                for x in record.sent_once("LDL0028", "LDL0001", "LDL0029")
                if x.tags["IdentdDestinatario"] == bank
                and date.fromisoformat(x.tags.get("DtLiquid") or x.tags["DtMovto"]) == day.day
                and x.tags.get("TpInf") != "P"
            ]
            assert story in (["LDL0028", "LDL0029"], ["LDL0028", "LDL0001D", "LDL0029"]), story
