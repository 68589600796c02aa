"""Banco Central, the STR and the banks around one house, keeping their own account of the money.

Messages pass as objects, which is several times faster than XML. With `xml=True` each one also
goes through the real codec.
"""

import heapq
import json
from collections import Counter, deque
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from decimal import ROUND_HALF_UP, Decimal
from itertools import count

from gateway.views.standing import standing
from gateway.wording import worded
from handlers.book.book import Book
from handlers.clearing_house import ClearingHouse
from handlers.commands import parse_command
from handlers.node.step import Inbound
from handlers.settings import Settings
from schemas.catalogue import MESSAGES
from schemas.model import Document, Header
from tests.support.house import DictStore
from tests.support.messages import BC, HOUSE, HOUSE_CNPJ, cnpj
from tests.support.world import codec

DAYS = D0, D1, D2 = [date(2026, 10, day) for day in (20, 21, 22)]
CENTAVO = Decimal("0.01")
_TO_CONFIRM = timedelta(minutes=30)
_NATURE = {"NumSeqEvtCAMContr": 1, "NumSeqEvtCAMLiquid": 2, "CodFatoNatu": "90302"}
_NATURE |= {"CodCliNatu": "00", "IndrAvalNatu": "N", "CodPagdr_RecbdrExtrNatu": "00"}
_NATURE |= {"CodGrpNatu": "90"}
_HOUSE_SELLS, _HOUSE_BUYS = (1, 3, 6), (2, 4, 5)  # TpReqBMC


def cents(amount):
    return Decimal(amount).quantize(CENTAVO, ROUND_HALF_UP)


def at(day, clock):
    return datetime.combine(day, time.fromisoformat(clock))


@dataclass(eq=False)
class Bank:
    name: str
    ispb: str
    limit_usd: int
    collateral_brl: int
    pays: bool = True  # Whatever it is asked for, at once.
    delivers: bool = True  # Its side of an exchange, as a correspondent.
    reinstated: bool = False
    # Each of these is by currency, and positive for what the bank got.
    cash: Counter = field(default_factory=Counter)  # All that crossed the wire.
    settled: Counter = field(default_factory=Counter)  # Of that, what was not collateral.
    exchanged: Counter = field(default_factory=Counter)  # What its BMC0111s agreed.
    requests: dict = field(default_factory=dict)  # The latest LDL0001's number, by date.
    paid: Counter = field(default_factory=Counter)  # By date and currency.

    def __repr__(self):
        return self.name

    def configured(self, place):
        return {
            "name": self.name,
            "ispb": self.ispb,
            "cnpj": cnpj(self.ispb),
            "sisbacen_code": 1001 + place,
            "correspondent_bic": "BANKUS33",
            "correspondent_account": str(place),
            "limit_usd": self.limit_usd,
            "first_limit_usd": self.limit_usd // 2,
            "collateral_brl": self.collateral_brl,
        }


@dataclass(eq=False)
class Deal:
    id: str
    buyer: Bank
    seller: Bank
    usd: Decimal
    rate: Decimal
    day: date
    state: str = "waiting"  # Then refused, accepted, expired or contracted.
    number: int = 0  # The RegOpCaml, if it is over the counter.
    answered: bool = True  # Whether Banco Central acknowledges its CAM0008 at once.
    silent: tuple = ()  # The banks that do not confirm it.
    request: str = ""  # The number of its CAM0008, or its latest ChACAM.
    confirmed: set = field(default_factory=set)
    stranded: bool = False  # Contracted too late to be billed for its date.
    substitutes: dict = field(default_factory=dict)  # Each, with the rate when it was named.

    def __repr__(self):
        return self.id

    def leg(self, bank):
        side = (bank is self.buyer) - (bank is self.seller)
        return {"BRL": -side * cents(self.usd * self.rate), "USD": side * self.usd}


class _Objects:
    """A codec whose text is only a ticket for the message."""

    def __init__(self, real):
        self.real, self.messages = real, {}

    def encode(self, header, message, user_text=None):
        text = self.real.encode(header, message) if self.real else str(len(self.messages))
        self.messages[text] = message
        return text


class Outside:
    def __init__(self, banks, correspondents, start="08:00", *, xml=False, **sections):
        self.banks = banks
        self._by_ispb = {bank.ispb: bank for bank in banks}
        lines = {"line_brl": 10**11, "line_usd": 10**11} | sections.pop("lines", {})
        ours = {"ispb": HOUSE, "cnpj": HOUSE_CNPJ, "sisbacen_code": 99999, "reply_seconds": 86_400}
        ours |= {"correspondent_bic": "HOUSUS33", "correspondent_account": "900"}
        settings = sections | {
            "house": ours,
            "risk": {"market_rate": "5.00", "analysis_minutes": 1440} | sections.get("risk", {}),
            "settlement": {
                "correspondents": [{"name": x.name, "ispb": x.ispb} | lines for x in correspondents]
            },
            "agents": [bank.configured(place) for place, bank in enumerate(banks)],
        }
        self.rate = Decimal(settings["risk"]["market_rate"])
        self._codec = _Objects(codec() if xml else None)
        self.house = ClearingHouse(
            Settings.model_validate(settings), Book(DictStore()), self._codec
        )
        self.deals, self.log, self.sent, self.events = {}, [], [], []
        self.on_money_out = lambda bank, code: None
        self._numbers, self._todo, self._timers, self._credits = count(1), deque(), [], {}
        self._attempts = {}  # Deals, by ChACAM.
        self.now = at(D0, start)
        self.jump(self.now)

    # Time

    def until(self, moment):
        while self.now < moment:
            due = min(self.house.next_deadline(), moment, *(x[0] for x in self._timers[:1]))
            self.jump(max(due, self.now + timedelta(microseconds=1)))

    def jump(self, moment):
        self.now = moment
        if step := self.house.advance(moment):
            self._hear(step)
        while self._timers and self._timers[0][0] <= moment:
            self._todo.append(heapq.heappop(self._timers)[2:])
        self._run()

    def later(self, moment, *call):
        heapq.heappush(self._timers, (moment, next(self._numbers), *call))

    # What banks and operators do

    def command(self, kind, **fields):
        """Whether it was applied."""
        applied = self._command(kind, **fields)
        self._run()
        return applied

    def set_rate(self, rate):
        self.rate = Decimal(rate)
        self.command("market_rate", rate=self.rate)

    def deposit(self, bank, amount, currency="BRL"):
        assert self.command("deposit", agent=bank, amount=amount, currency=currency)
        bank.cash[currency] -= amount

    def withdraw(self, bank, amount, **fields):
        return self.command("withdraw", agent=bank, amount=amount, **fields)

    def otc(self, buyer, seller, usd, rate, day, *, answered=True):
        number = next(self._numbers)
        deal = Deal(f"OTC{number}", buyer, seller, Decimal(usd), Decimal(rate), day)
        deal.number, deal.answered, self.deals[deal.id] = number, answered, deal
        self._say(f"{deal}:", buyer, "buys", usd, "from", seller, "at", rate, "for", day)
        tags = {"CNPJIFCompdor": cnpj(buyer.ispb), "CNPJIFVendd": cnpj(seller.ispb), **_NATURE}
        tags |= {"CNPJCamr": HOUSE_CNPJ, "RegOpCaml": number, "CodMoedaISO": "USD"}
        tags |= {"VlrME": deal.usd, "TaxCam": deal.rate, "VlrMN": cents(deal.usd * deal.rate)}
        tags |= {"DtEntrMN": day, "DtEntrME": day, "DtLiquid": day}
        for code in ("CAM0006R3", "CAM0007R3"):
            self._tell(code, IndrGiro="N", IndrLinha="N", **tags)
        self._run()
        return deal

    def match(self, buyer, seller, usd, rate, day, *, silent=(), orders=None):
        """`orders` names the two that it fills, if they were placed here."""
        name = f"E{next(self._numbers)}"
        deal = Deal(f"ELE{name}", buyer, seller, Decimal(usd), Decimal(rate), day, silent=silent)
        self.deals[deal.id] = deal
        if orders:
            kind, fields = "fill_order", dict(zip(("buy_order", "sell_order"), orders, strict=True))
        else:
            kind, fields = "electronic_trade", {"buyer": buyer, "seller": seller, "settles_on": day}
        if not self.command(kind, id=name, usd=usd, rate=rate, **fields):
            deal.state = "refused"
        return deal

    def order(self, bank, side, usd, day):
        """Its name, if it rests."""
        name = f"O{next(self._numbers)}"
        fields = {"id": name, "agent": bank, "side": side, "usd": usd, "settles_on": day}
        return name if self.command("place_order", **fields) else None

    def carry(self, deal, day):
        before, deal.day = deal.day, day
        if carried := self.command("carry_trade", trade=deal.id, settles_on=day):
            deal.stranded = False
        else:
            deal.day = before
        return carried

    def carry_all(self, deal, day):
        before, deals = (
            deal.day,
            [x for x in self.deals.values() if x.stranded and x.day == deal.day],
        )
        for each in deals:
            each.day = day
        carried = self.command("carry_trade", trade=deal.id, settles_on=day, together=True)
        for each in deals:
            each.day, each.stranded = (day, False) if carried else (before, True)

    def acknowledge(self, deal):
        self._tell("CAM0008R1", NumCtrlCamr=deal.request)
        self._run()

    def expire(self, deal):
        self._expire(deal, deal.request)
        self._run()

    def confirm(self, deal, bank):
        self._confirm(deal, bank)
        self._run()

    def pay(self, bank, currency, amount, day):
        """Reais need a request to quote, so without one for that date nothing is paid."""
        if currency == "USD" or day in bank.requests:
            self._pay(
                bank, currency, amount, day, bank.requests[day] if currency == "BRL" else None
            )
            self._run()

    def pay_from_collateral(self, bank, currency, amount, day):
        code = 220 if currency == "USD" else 790
        line = {"DtLiquid": day, "VlrTot": amount, "CodMoedaSldDevdr": code, "CodMoeda": code}
        self._say(bank, "offers", amount, currency, "of its collateral for", day)
        control = str(next(self._numbers))
        self._tell("BMC0253", bank.ispb, NumCtrlIF=control, Grupo_BMC0253_MoedaDepositada=[line])
        self._run()

    # What can be seen

    def net(self, bank, days, states=("contracted",)):
        total = Counter()
        for deal in self.deals.values():
            if deal.state in states and deal.day in days and bank in (deal.buyer, deal.seller):
                total.update(deal.leg(bank))
        return total

    def shown(self, bank, key):
        """A figure of the public JSON."""
        row = next(x for x in standing(self.house)["agents"] if x["agent"] == bank.ispb)
        return row[key] if key == "status" else Decimal(row[key])

    def failures(self):
        reports = (x.working.as_json() for x in self.events if x.name == "failure_report")
        return [failure for report in reports for failure in report["failures"]]

    def trace(self):
        def text(part):
            if isinstance(part, dict):
                return " ".join(f"{key}={value}" for key, value in part.items())
            return worded(part) if hasattr(part, "code") else str(part)

        lines = (f"{now:%d %H:%M:%S} {' '.join(map(text, parts))}" for now, parts in self.log)
        return "\n".join(lines)

    # The wire

    def _say(self, *parts):
        self.log.append((self.now, parts))

    def _run(self):
        while self._todo:
            act, *arguments = self._todo.popleft()
            act(*arguments)

    def _command(self, kind, **fields):
        plain = {k: v.ispb if isinstance(v, Bank) else v for k, v in fields.items()}
        step = self.house.command(parse_command({"type": kind, **plain}))
        self._say(kind, fields, "->", step.outcome, step.detail)
        self._hear(step)
        return step.outcome == "applied"

    def _tell(self, code, sender=BC, **tags):
        model, number, today = MESSAGES[code], next(self._numbers), self.now.date()
        nuop = f"{sender}{today.isoformat().replace('-', '')}{number:07}"
        header = Header(
            IdentdEmissor=sender, IdentdDestinatario=HOUSE, DomSist=model.domains[0], NUOp=nuop
        )
        # A model takes the tags that it declares and ignores the rest.
        usual = {"CNPJBaseCamr": HOUSE, "ISPBLDL": HOUSE, "ISPBIF": sender, "DtMovto": today}
        message = model(DtHrBC=self.now, DtHrSit=self.now, **usual | tags)
        document = Document(header, message, {"NUOp": nuop})
        if real := self._codec.real:
            document = real.decode(real.encode(header, message))
        step = self.house.receive(Inbound(""), document)
        assert step.outcome != "quarantined", f"{code}: {worded(step.detail)}"
        self._hear(step)

    def _hear(self, step):
        self.events += step.events
        for event in step.events:
            self._say("   ", event.name, event.trade or "", event.text)
            if event.name == "hedged":
                self._note_hedge(self.house.book.trades.get(event.trade))
        heard = []
        for sent in step.sent:
            if react := getattr(self, f"_on_{sent.code.lower()}", None):
                message = self._codec.messages.get(sent.xml) or json.loads(sent.xml)
                self.sent.append((self.now, sent.code, message))
                bank = self._bank_in(message)
                heard.append((self.banks.index(bank) if bank else -1, react, message, bank, sent))
        # In the order of the configuration, so that the banks' numbers change nothing out here.
        for _, react, message, bank, sent in sorted(heard, key=lambda each: each[0]):
            react(message, bank or sent.trade)

    def _bank_in(self, message):
        if isinstance(message, dict):
            return self._by_ispb.get(message.get("agent")) or self._credits[message["credit"]]
        tags = message.__dict__
        ispb = tags.get("ISPBIF") or tags.get("ISPBIFCredtd") or tags.get("ISPBIF_LDLCredtd")
        return self._by_ispb.get(ispb)

    def _soon(self, code, **tags):
        self._todo.append((lambda: self._tell(code, **tags),))

    # Trades

    def _on_cam0008(self, message, trade):
        deal = self.deals[trade]
        deal.state = "accepted" if message.IndrActe == "S" else "refused"
        deal.request = message.NumCtrlCamr
        if deal.answered or deal.state == "refused":
            self._soon("CAM0008R1", NumCtrlCamr=deal.request)

    def _on_cam0053(self, message, trade):
        buyer, seller = (self._by_ispb[x[:8]] for x in (message.CNPJIFCompdor, message.CNPJIFVendd))
        terms = message.VlrME, message.TaxCam, message.DtLiquid
        deal = self.deals.setdefault(trade, Deal(trade, buyer, seller, *terms))
        for bank in {buyer, seller} - {deal.buyer, deal.seller}:
            deal.substitutes[bank] = self.rate
        deal.buyer, deal.seller, (deal.usd, deal.rate, deal.day) = buyer, seller, terms
        deal.state, deal.request, deal.confirmed = "accepted", message.ChACAM, set()
        self._attempts[deal.request] = deal
        self._soon("CAM0053R1", NumCtrlCamr=message.NumCtrlCamr)
        self.later(self.now + _TO_CONFIRM, self._expire, deal, deal.request)

    def _on_bmc0015(self, message, bank):
        deal = self._named(message.ChACAM)
        if deal and bank not in deal.silent:
            self._todo.append((self._confirm, deal, bank))

    def _on_bmc0005(self, message, bank):
        deal = self.deals.get(message.ChACAM) or self._named(message.ChACAM)
        if deal.state != "contracted":
            deal.state, deal.stranded = "contracted", self.now > at(deal.day, "12:50")

    def _note_hedge(self, trade):
        """No message tells of it until the day's closing list."""
        parties, terms = (self._by_ispb[x] for x in (trade.buyer, trade.seller)), trade.terms
        deal = Deal(trade.id, *parties, terms.usd, terms.rate, terms.settles_on, "contracted")
        self.deals[deal.id] = deal

    def _named(self, key):
        deal = self._attempts.get(key)
        return deal if deal and deal.request == key else None

    def _confirm(self, deal, bank):
        if bank not in deal.confirmed and bank in (deal.buyer, deal.seller):
            deal.confirmed.add(bank)
            self._say(bank, "confirms", deal)
            tags = {"CNPJBaseIF": bank.ispb, "ChACAM": deal.request, "DtLiquid": deal.day}
            self._tell("CAM0054R2", RegOpCaml=next(self._numbers), **tags, **_NATURE)

    def _expire(self, deal, request):
        if (deal.state, deal.request) == ("accepted", request) and len(deal.confirmed) < 2:
            deal.state = "expired"
            self._say("Banco Central expires", deal)
            number, key = (deal.number, None) if deal.number else (next(self._numbers), request)
            self._tell("CAM0055", CNPJBaseIF_Camr=HOUSE, RegOpCaml=number, ChACAM=key)

    # Money in

    def _on_ldl0001(self, message, bank):
        day = message.DtLiquid
        bank.requests[day] = message.NumCtrlLDL
        if bank.pays and message.TpInf != "P" and message.TpDeb_Cred == "D":
            self._todo.append((self._pay, bank, "BRL", message.VlrLanc, day, message.NumCtrlLDL))

    def _on_bmc0101(self, message, bank):
        if bank.pays and message.TpInf != "P":
            payment = "USD", message.VlrME, message.DtLiquid, message.NumRefSWIFTBMC
            self._todo.append((self._pay, bank, *payment))

    def _on_ldl0013(self, message, bank):
        if bank.pays:
            self._todo.append((self._pay, bank, "BRL", message.VlrLanc, None, message.NumCtrlLDL))

    def _on_bmc0111(self, message, bank):
        side = (message.TpReqBMC in _HOUSE_SELLS) - (message.TpReqBMC in _HOUSE_BUYS)
        bank.exchanged.update(BRL=-side * message.VlrMN, USD=side * message.VlrME)
        if side and bank.delivers:
            reais = "BRL", message.VlrMN, message.DtLiquid, message.NumCtrlBMC
            dollars = "USD", message.VlrME, message.DtLiquid, message.NumRefSWIFTBMC
            self._todo.append((self._pay, bank, *(reais if side > 0 else dollars)))

    def _on_ldl0002(self, message, _):
        self._soon("LDL0002R1", NumCtrlLDL=message.NumCtrlLDL)

    def _pay(self, bank, currency, amount, day, reference):
        """With no `day` it is a deposit."""
        name = self._str_number()
        bank.cash[currency] -= amount
        if day:
            bank.settled[currency] -= amount
            bank.paid[day, currency] += amount
        if currency == "USD":
            self._credits[name] = bank
            fields = {"id": name, "agent": bank, "amount": amount, "reference": reference}
            assert self._command("usd_credit", **fields)
            return
        self._say(bank, "pays", amount, "BRL for", day or "a call")
        self._tell(
            "LDL0004R2" if day else "LDL0014R2",
            NumCtrlLDLOr=reference,
            ISPBIF=bank.ispb,
            NumCtrlSTR=name,
            VlrLanc=amount,
            Grupo_LDL0004R2_ResultLiqd=[
                {"CNPJNLiqdant": cnpj(bank.ispb), "VlrResultLiqdNLiqdant": amount}
            ],
            Grupo_LDL0014R2_Dep=[{"CNPJNLiqdant": cnpj(bank.ispb), "VlrNLiqdant": amount}],
        )

    def _str_number(self):
        return f"STR20261020{next(self._numbers):09}"

    # Money out

    def _on_ldl0005(self, message, bank):
        self._receive(bank, message.code, "BRL", message.VlrLanc)
        tags = {"NumCtrlLDL": message.NumCtrlLDL, "SitLancLDL": 1}
        self._soon(f"{message.code}R1", NumCtrlSTR=self._str_number(), **tags)

    _on_ldl0015 = _on_ldl0005

    def _on_ldl0006(self, message, bank):
        self._receive(bank, message.code, "BRL", message.VlrLanc)
        tags = {"NumCtrlIF_LDL": message.NumCtrlIF_LDL, "ISPBIF_LDLDebtd": HOUSE, "SitLancSTR": 1}
        self._soon("LDL0006R1", NumCtrlSTR=self._str_number(), **tags)

    def _on_usd_payment(self, order, bank):
        self._receive(bank, order["type"], "USD", Decimal(order["amount"]))

    _on_usd_return = _on_usd_payment

    def _on_bmc0112(self, message, bank):
        """A statement of costs asks for nothing, and is only kept in `sent`."""

    def _receive(self, bank, code, currency, amount):
        self._say("   ", code, "sends", amount, currency, "to", bank)
        bank.cash[currency] += amount
        if code != "LDL0015":
            bank.settled[currency] += amount
        self.on_money_out(bank, code)
