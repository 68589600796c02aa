"""Exchanging a failing agent's dollars with the correspondents that quote best (BMC0111)."""

from decimal import Decimal

from handlers import commands
from handlers.book.settlement import Bill, Exchange, Purpose, Session, Transfer
from handlers.house import USD, House
from handlers.money import ledger
from handlers.money.calls import new_reference
from handlers.money.release import release
from handlers.node.phrases import Phrase, phrase
from handlers.refusals import CommandRefused, check_settles
from handlers.requests import new_control, notify
from handlers.settings import Correspondent
from risk.fx import Balance
from risk.money import CENTAVO, EXACT, ZERO, times
from schemas.catalogue.dollars import BMC0111

_RATE_PLACES = Decimal("1e-10")


def quote(house: House, command: commands.Quote) -> Phrase:
    check_settles(house)
    ispb, session = command.correspondent, house.book.sessions.live.get(house.today.isoformat())
    if ispb not in (c.ispb for c in house.settings.settlement.correspondents):
        raise CommandRefused(phrase("not_a_correspondent", ispb=ispb))
    if command.bid > command.ask:
        raise CommandRefused(phrase("bid_above_ask"))
    if session is None or session.next_stage is None:
        raise CommandRefused(phrase("no_settlement_today"))
    session.quotes[ispb] = command.bid, command.ask
    house.book.sessions.put(session.key, session)
    return phrase("quoted", bank=house.bank(ispb), bid_rate=command.bid, ask_rate=command.ask)


def offers(
    house: House, session: Session, ispb: str, *, buying: bool
) -> list[tuple[Decimal, Correspondent]]:
    """The rates at which the house can buy or sell dollars for an agent, the best first."""
    found = [
        (_rate(house, session, bank, buying=buying), bank)
        for bank in house.settings.settlement.correspondents
        if _is_available(house, session, bank, ispb)
    ]
    return sorted(found, key=lambda offer: offer[0] if buying else -offer[0])


def best_exchanges(house: House, session: Session, ispb: str, usd: Decimal) -> list[Exchange]:
    """How the house would buy `usd`, or sell it if negative: best rate first, within each line.

    The house's own treasury takes what is left, at the market rate.
    """
    sign, left, exchanges = (1 if usd > 0 else -1), abs(usd), []
    for rate, bank in offers(house, session, ispb, buying=usd > 0):
        drawn = _drawn(session, bank.ispb)
        room_usd = bank.line_usd - drawn.usd
        if usd < 0:
            room_usd = EXACT.divide_int(bank.line_brl - drawn.brl, rate * CENTAVO) * CENTAVO
        if (amount := min(left, room_usd)) > 0:
            brl = times(amount, rate)
            exchanges.append(
                Exchange(bank.ispb, sign * amount, rate, brl, times(brl, bank.repo_cost))
            )
            left -= amount
    if left:
        rate = house.market.rate
        exchanges.append(Exchange("", sign * left, rate, times(left, rate)))
    return exchanges


def proceeds(exchanges: list[Exchange]) -> Balance:
    """What they add to the agent's balance."""
    brl = sum((-x.brl if x.usd > 0 else x.brl for x in exchanges), ZERO)
    return Balance(brl, sum((x.usd for x in exchanges), ZERO))


def open_exchange(house: House, session: Session, ispb: str, deal: Exchange, *, repo: bool) -> None:
    codes = house.settings.codes
    kinds = (codes.repo_sale, codes.repo_purchase)
    if not repo:
        kinds = (codes.outright_sale, codes.outright_purchase)
    _carry_out(
        house,
        session,
        ispb,
        deal,
        kinds[deal.usd > 0],
        phrase("repo") if repo else phrase("outright"),
    )


def unwind(house: House, session: Session, ispb: str, repo: Exchange) -> None:
    """The correspondent gets its cost in the price of the return leg."""
    codes = house.settings.codes
    brl = repo.brl + (repo.cost_brl if repo.usd < 0 else -repo.cost_brl)
    kind = codes.repurchase if repo.usd < 0 else codes.resale
    deal = Exchange(repo.correspondent, -repo.usd, repo.rate, brl)
    _carry_out(house, session, ispb, deal, kind, phrase("ending_a_repo"))


def make_outright(house: House, session: Session, repo: Exchange) -> None:
    if repo.correspondent:
        _report(house, session, repo, house.settings.codes.repo_made_outright)


def on_delivery(house: House, control: str, bill: Bill, amount: Decimal) -> None:
    """A correspondent too is paid only once it has paid."""
    account = ledger.correspondent(bill.agent)
    ledger.post(
        house,
        ledger.CASH,
        account,
        bill.currency,
        amount,
        phrase("memo_delivered", control=control),
    )
    if not bill.open and bill.against:
        transfer = Transfer("payout", bill.agent, "BRL", bill.against, bill.day)
        if bill.currency == "BRL":
            transfer.currency = "USD"
        release(house, account, transfer)


def _carry_out(
    house: House, session: Session, ispb: str, deal: Exchange, kind: int, label: Phrase
) -> None:
    bank, usd, failing = deal.correspondent, abs(deal.usd), house.bank(ispb)
    other = house.bank(bank) if bank else phrase("own_treasury")
    if deal.usd > 0:
        text = phrase("bought", usd=usd, other=other, rate=deal.rate, how=label, bank=failing)
        bill = Bill(Purpose.EXCHANGE, bank, session.day, usd, "USD", against=deal.brl)
    else:
        text = phrase("sold", usd=usd, other=other, rate=deal.rate, how=label, bank=failing)
        bill = Bill(Purpose.EXCHANGE, bank, session.day, deal.brl, against=usd)
    ledger.post_both(house, ledger.correspondent(bank), ledger.agent(ispb), proceeds([deal]), label)
    house.note("exchanged", text, alert=not bank)
    if bank:
        bill.sent_at = house.now
        house.book.bills.put(_report(house, session, deal, kind), bill)


def _report(house: House, session: Session, deal: Exchange, kind: int) -> str:
    control, ours, place = new_control(house), house.settings.house, house.settings.codes.place
    report = BMC0111(
        NumCtrlBMC=control,
        ISPBIF=deal.correspondent,
        NumRefSWIFTBMC=new_reference(house, control),
        CodSWIFTBcoCorrespBMC=ours.correspondent_bic or "",
        NumCtBcoCorrespBMC=ours.correspondent_account or "",
        TpReqBMC=kind,
        CodPcaIFCompra=place,
        CodPcaIFVenda=place,
        DtLiquid=session.day,
        CodMoeda=USD,
        TaxCamNegcd=deal.rate,
        VlrMN=deal.brl,
        VlrME=abs(deal.usd),
        DtMovto=house.today,
    )
    notify(house, control, report, deal.correspondent)
    return control


def _rate(house: House, session: Session, bank: Correspondent, *, buying: bool) -> Decimal:
    if bank.ispb in session.quotes:
        return session.quotes[bank.ispb][buying]
    rate = EXACT.multiply(house.market.rate, 1 + (bank.spread if buying else -bank.spread))
    return max(rate.quantize(_RATE_PLACES), _RATE_PLACES).normalize() + ZERO


def _is_available(house: House, session: Session, bank: Correspondent, failing: str) -> bool:
    group, due = house.agents[failing].conglomerate, session.dues.get(bank.ispb)
    if bank.ispb == failing or house.status(bank.ispb) != "active" or (due and due.owes):
        return False
    return not group or group not in (bank.conglomerate, house.agents[bank.ispb].conglomerate)


def _drawn(session: Session, bank: str) -> Balance:
    """What a correspondent has already supplied for this date."""
    failures = (due.failure for due in session.dues.values() if due.failure)
    deals = [x for failure in failures for x in failure.exchanges if x.correspondent == bank]
    return Balance(
        sum((x.brl for x in deals if x.usd < 0), ZERO),
        sum((x.usd for x in deals if x.usd > 0), ZERO),
    )
