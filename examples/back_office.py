"""A back office for one bank. It needs `schemas` and an AMQP client; see docs/start/integration.md.

It trades, checks each net result against its own book, and pays or disputes it. It is for reading
and for tests: it signs nothing and remembers nothing between runs, so it trusts the house about a
date on which it has seen no trade. A real one stores each message and its replies in one
transaction, and trusts nobody.
"""

import argparse
import asyncio
import json
import os
import re
import time
from collections import defaultdict
from contextlib import suppress
from datetime import date, datetime
from decimal import ROUND_HALF_UP, Decimal
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import aio_pika

from schemas import Codec, Document, Header, InvalidMessage, Message, SchemaSetError, to_wire
from schemas.catalogue import (
    MESSAGES,
    collateral_deposits,
    deposits,
    dollars,
    electronic,
    expiry,
    general,
    notices,
    otc,
    reais,
    timetable,
)
from schemas.model import Role

SUFFIX = {"SPB01": "01", "MES01": "02"}
PAYABLE = ("D", "C")  # TpInf: final and complementary. A preview asks for nothing.
REFUSED = (5, 6, 8, 9, 14, 15, 22, 23, 24, 25)  # SitLancLDL. A pending payment may yet be made.
BRL, USD = 790, 220  # CodMoeda
ASSET_KINDS = {"BRL": 1, "USD": 2}  # TpAtv. Bonds, named by their Selic code, are 3.
GRANTED = 1  # SitReqBMC
HOUSE_SELLS = (1, 3, 6)  # TpReqBMC
IS_AN_ERROR = re.compile(r"/(GEN0004|[A-Z]{3}\d{4}E)\.xsd")


class Letter(NamedTuple):
    queue: str
    body: bytes


class Book:
    """Our own trades, and what has been billed of them. What we owe is negative."""

    def __init__(self) -> None:
        self.trades: dict[str, tuple[date, dict[int, Decimal]]] = {}  # By RegOpCaml.
        self.contracted: set[str] = set()  # A BMC0005 may come before its trade has a number.
        self.billed: dict[tuple[date, int], Decimal] = defaultdict(Decimal)
        self.prepaid: dict[date, Decimal] = defaultdict(Decimal)  # Reais, from collateral.

    def add(self, number: str, terms: Any, side: str) -> None:
        sign = 1 if side == "C" else -1
        self.trades[number] = terms.DtLiquid, {USD: sign * terms.VlrME, BRL: -sign * terms.VlrMN}

    def unbilled(self, day: date, currency: int) -> Decimal:
        firm = (trade for number, trade in self.trades.items() if number in self.contracted)
        return sum(legs[currency] for on, legs in firm if on == day) - self.billed[day, currency]

    def accept(self, day: date, currency: int, amount: Decimal) -> bool:
        known = any(on == day for on, _ in self.trades.values())
        if known and amount != self.unbilled(day, currency):
            return False
        self.billed[day, currency] += amount
        return True


class BackOffice:
    """The decisions, with no broker in sight: something comes in, and letters go out."""

    def __init__(
        self,
        ispb: str,
        cnpj: str,
        house: str,
        house_cnpj: str,
        central_bank: str,
        today: date | None,
    ) -> None:
        self.ispb, self.cnpj = ispb, cnpj
        self.house, self.house_cnpj, self.central_bank = house, house_cnpj, central_bank
        self.today = today
        self.codec = Codec()
        # With no store, the time of day keeps a restart from using a number twice.
        self.sequence = int(time.time() % 86_400 * 100)
        self.answered: dict[tuple[str, ...], list[Letter]] = {}
        self.sent: dict[str, Message] = {}  # By NumCtrlIF.
        self.book = Book()
        self.requests: set[tuple[str, date]] = set()
        self.refused: dict[str, Message] = {}  # Payments, by the request that they quote.
        self.credits: dict[str, Decimal] = {}  # By NumCtrlSTR.
        self.covers: list[tuple[Decimal, Decimal]] = []  # Agreed as the house's correspondent.
        self.expired: set[str] = set()
        self.sales: list[dict[str, Any]] = []  # Booked, and not yet confirmed.
        self.registrations: list[otc.CAM0006R2] = []  # That match no sale yet.

    # From the desk

    def order(self, order: dict[str, Any]) -> list[Letter]:
        match order["action"]:
            case "buy" | "sell":
                return self.trade(order)
            case "reactivate":
                return [self.request(expiry.CAM0005, self.central_bank, RegOpCaml=order["number"])]
            case "query":
                return [self.query(order)]
            case "activate":
                tags = {"CodCertifrAtv": order["authority"], "CertifAtv": order["serial"]}
                return [self.request(notices.GEN0006, self.central_bank, **tags)]
            case "fetch":
                owner = order["participant"]
                return [self.request(notices.GEN0008, self.central_bank, ISPBIFCertif=owner)]
            case "pay_again":
                return self.pay_again(order["request"])
            case "return":
                return [self.hand_back(order["transfer"])]
            case "pay_from_collateral":
                line = {"DtLiquid": order["settles_on"], "VlrTot": order["brl"]}
                lines = [line | {"CodMoedaSldDevdr": BRL, "CodMoeda": BRL}]
                return [
                    self.request(dollars.BMC0253, self.house, Grupo_BMC0253_MoedaDepositada=lines)
                ]
            case "deposit" | "withdraw":
                code = "LDL1002" if order["action"] == "deposit" else "LDL1006"
                return [self.move_collateral(code, order)]
            case "cover":
                self.covers.append((Decimal(order["usd"]), Decimal(order["rate"])))
            case "new_day":
                self.book = Book()
            case unknown:
                raise ValueError(f"no action is called {unknown}")
        return []

    def trade(self, order: dict[str, Any]) -> list[Letter]:
        usd, rate = Decimal(str(order["usd"])), Decimal(str(order["rate"]))
        brl = (usd * rate).quantize(Decimal("0.01"), ROUND_HALF_UP)
        day = date.fromisoformat(order["settles_on"])
        terms: dict[str, Any] = {"CNPJCamr": self.house_cnpj, "CodMoedaISO": "USD"}
        terms |= {"VlrME": usd, "TaxCam": rate, "VlrMN": brl}
        terms |= dict.fromkeys(("DtEntrMN", "DtEntrME", "DtLiquid"), day)
        if order["action"] == "sell":
            self.sales.append(terms | {"CNPJIFCompdor": order["buyer"], "CNPJIFVendd": self.cnpj})
            return self.confirm_sales()
        terms |= {"CNPJIFCompdor": self.cnpj, "CNPJIFVendd": order["seller"]}
        return [self.request(otc.CAM0006, self.central_bank, IndrGiro="N", IndrLinha="N", **terms)]

    def query(self, order: dict[str, Any]) -> Letter:
        tags = dict.fromkeys(("DtIni", "DtContr", "DtLiquid", "DtRef"), order.get("date"))
        if order["message"] == "BMC0205":
            del tags["DtLiquid"]
        tags |= {"ISPBEmissor": self.ispb, "ISPBDestinatario": self.house, "CodMoeda": USD}
        tags |= {"TpTransm": "U", "NUOpOr": order.get("nuop"), "MsgECO": "eco"}
        tags |= self.holder() | {"TpRet": "M", "IndrPrzLiquid": 0}
        tags |= dict.fromkeys(("DtCot", "DtMovtoCAM"), order.get("date"))
        if order["message"] == "LDL1013":
            tags |= {"TpAtv": 3, "CodMoeda": None}
        to = self.central_bank if order["message"] == "CAM0056" else self.house
        return self.request(MESSAGES[order["message"]], to, **tags)

    def holder(self) -> dict[str, Any]:
        return {"TpTitlar": "AGT", "CodTitlar": self.ispb, "FinlddCob": 1}

    def move_collateral(self, code: str, order: dict[str, Any]) -> Letter:
        """With `pays`, the number in a BMC0253R1, it is the LDL1006 that must follow that."""
        asset, amount = order["asset"], order["amount"]
        form = {"BRL": "Otr", "USD": "ME"}.get(asset, "SEL")
        detail = {"TpOtrAtv": 1, "IdentdOtrAtv": asset, "IdentdTitSEL": asset, "CodMoeda": USD}
        detail |= dict.fromkeys(("Vlr", "VlrME", "QtdTit", "QtdMinTit"), amount)
        detail |= {"CtCed": 2, "CtCes": 1}
        line = self.holder() | {"NumCtrlReqIF": self.new_number(), f"Grupo_{code}_{form}": [detail]}
        line |= {"FinlddCob": 12} if "pays" in order else {}
        tags = {f"Grupo_{code}_Atv": [line], "NumCtrlLDLOr": order.get("pays"), "TpReq": 1}
        return self.request(MESSAGES[code], self.house, TpAtv=ASSET_KINDS.get(asset, 3), **tags)

    def deliver_bonds(self, accepted: collateral_deposits.AcceptedAsset) -> Letter:
        """The bonds themselves move at Selic. These two accounts are made up."""
        line = {
            "NumCtrlReqIFOr": accepted.NumCtrlReqIF,
            "NumCtrlActeLDLOr": accepted.NumCtrlActeLDL,
        }
        lines = [line | {"Grupo_LDL1003_SEL": [{"CtCed": 1, "CtCes": 2}]}]
        tags = {"TpAtv": 3, "TpReq": 1, "Grupo_LDL1003_Atv": lines}
        return self.request(collateral_deposits.LDL1003, self.house, **tags)

    def pay_again(self, request: str) -> list[Letter]:
        """Only what the STR has refused, and under a new NUOp: the old one gets the old answer."""
        payment = self.refused.pop(request, None)
        return [self.request(type(payment), self.central_bank, **dict(payment))] if payment else []

    def hand_back(self, transfer: str) -> Letter:
        tags: dict[str, Any] = {"ISPBIF_LDLDebtd": self.ispb, "ISPBIF_LDLCredtd": self.house}
        tags |= {"NumCtrlSTROr": transfer, "VlrLanc": self.credits.pop(transfer)}
        return self.request(reais.LDL0006, self.central_bank, **tags)

    # From the network

    def receive(self, queue: str, body: bytes) -> list[Letter]:
        try:
            document = self.codec.decode(body)
        except InvalidMessage as fault:
            return self.report(queue, body, fault)
        header, message, _ = document
        if not self.is_genuine(queue, header, message):
            print(f"{message.code} is misaddressed, on {queue}", flush=True)
            return []
        # Anything can come twice. One NUOp can also bring two replies: pending, then settled.
        key = (header.DomSist, header.IdentdEmissor, header.NUOp, repr(message))
        if key not in self.answered:
            print(f"{message.code} from {header.IdentdEmissor}{gist(message)}", flush=True)
            self.record(message)
            self.answered[key] = self.answer(document)
        elif not isinstance(message, general.GEN0001):  # A request gets its first answer again.
            return []
        return self.answered[key]

    def is_genuine(self, queue: str, header: Header, message: Message) -> bool:
        role = Role.HOUSE if header.IdentdEmissor == self.house else Role.CENTRAL_BANK
        route = [header.IdentdEmissor, header.IdentdDestinatario]
        return queue.split(".")[2:4] == route and role in message.senders

    def is_ours(self, message: Message) -> bool:
        named = getattr(message, "ISPBIF", self.ispb), getattr(message, "ISPBLDL", self.house)
        return named == (self.ispb, self.house)

    def is_new(self, number: str, day: date) -> bool:
        """The house's control number says which request this is, whatever its NUOp."""
        known = (number, day) in self.requests
        self.requests.add((number, day))
        return not known

    def record(self, message: Message) -> None:
        ours: Any = self.sent.get(getattr(message, "NumCtrlIF", ""))  # What it replies to.
        match message:
            case otc.CAM0006R1() | electronic.CAM0054R1() if ours:
                self.book.add(message.RegOpCaml, ours, getattr(ours, "TpOpCAM", "C"))
            case otc.BMC0005():
                self.book.contracted.add(message.RegOpCaml)
            case expiry.CAM0055():
                self.expired.add(message.RegOpCaml)
            case expiry.CAM0005R2():
                self.expired.discard(message.RegOpCaml)
            case reais.LDL0004R1() | deposits.LDL0014R1() if ours and message.SitLancLDL in REFUSED:
                self.refused[ours.NumCtrlLDLOr] = ours
            case reais.LDL0004E() | deposits.LDL0014E():
                if ours := self.sent.get(message.values.get("NumCtrlIF", "")):
                    self.refused[ours.NumCtrlLDLOr] = ours
            case reais.LDL0005R2() | deposits.LDL0015R2():
                self.credits[message.NumCtrlSTR] = message.VlrLanc
            case dollars.BMC0103():
                self.book.billed[message.DtLiquid, USD] += message.VlrME
            case dollars.BMC0253R1():
                for line in message.Grupo_BMC0253R1_MoedaDepositada:
                    if line.SitReqBMC == GRANTED:
                        self.book.prepaid[line.DtLiquid] += line.VlrTot
            case timetable.LDL0028() if self.today:
                self.today = message.DtMovto

    def answer(self, document: Document[Message]) -> list[Letter]:
        header, message, texts = document
        match message:
            case general.GEN0001():
                parties = {"ISPBEmissor": self.ispb, "ISPBDestinatario": header.IdentdEmissor}
                return [self.reply(header, general.GEN0001R1(MsgECO=message.MsgECO, **parties))]
            case electronic.BMC0015() if not self.is_ours(message):
                refusal = electronic.BMC0015E(values=texts, errors={"ISPBIF": "EBMC0003"})
                return [self.reply(header, refusal)]
            case _ if not self.is_ours(message):
                return []
            case otc.CAM0006R2():
                self.registrations.append(message)
                return self.confirm_sales()
            case expiry.CAM0005R2():
                return self.confirm_sales()
            case electronic.BMC0015():
                return [self.confirm_match(message)]
            case reais.LDL0001() if message.TpInf in PAYABLE and message.VlrLanc:
                return (
                    self.settle(message) if self.is_new(message.NumCtrlLDL, message.DtMovto) else []
                )
            case dollars.BMC0101() if message.TpInf in PAYABLE:
                return self.acknowledge(message)
            case deposits.LDL0013() if self.is_new(message.NumCtrlLDL, message.DtMovto):
                return [self.deposit(message)]
            case collateral_deposits.LDL1002R1():
                lines = message.Grupo_LDL1002R1_Atv
                return [self.deliver_bonds(x) for x in lines if x.SitActe == GRANTED and x.QtdActo]
            case dollars.BMC0111() if (message.VlrME, message.TaxCamNegcd) in self.covers:
                self.covers.remove((message.VlrME, message.TaxCamNegcd))
                if message.TpReqBMC in HOUSE_SELLS:
                    return [self.pay(message.NumCtrlBMC, message.VlrMN)]
        return []

    def confirm_sales(self) -> list[Letter]:
        """The buyer's registration may come before our desk has booked the sale, or after."""
        letters = []
        for notice in [x for x in self.registrations if x.RegOpCaml not in self.expired]:
            if sale := next((x for x in self.sales if self.agrees(x, notice)), None):
                self.sales.remove(sale)
                self.registrations.remove(notice)
                self.book.add(notice.RegOpCaml, notice, "V")
                letters += [
                    self.request(otc.CAM0007, self.central_bank, RegOpCaml=notice.RegOpCaml)
                ]
        return letters

    def agrees(self, sale: dict[str, Any], notice: otc.CAM0006R2) -> bool:
        # The buyer may have rounded the reais the other way.
        return abs(notice.VlrMN - sale["VlrMN"]) <= Decimal("0.01") and all(
            getattr(notice, tag) == value for tag, value in sale.items() if tag != "VlrMN"
        )

    def confirm_match(self, match: electronic.BMC0015) -> Letter:
        same = ("ChACAM", "TpOpCAM", "VlrME", "TaxCam", "VlrMN", "DtEntrMN", "DtEntrME", "DtLiquid")
        tags = {tag: getattr(match, tag) for tag in same}
        tags |= {"CNPJBaseCamr": self.house_cnpj[:8], "CNPJIF": self.cnpj, "CodMoedaISO": "USD"}
        return self.request(electronic.CAM0054, self.central_bank, **tags)

    def settle(self, result: reais.LDL0001) -> list[Letter]:
        day, debit = result.DtLiquid, result.TpDeb_Cred == "D"
        if day < self.now().date():
            return []
        if not self.book.accept(day, BRL, -result.VlrLanc if debit else result.VlrLanc):
            return [self.confirm(result, self.book.unbilled(day, BRL), "D")]
        if not debit:
            return [self.confirm(result, result.VlrLanc, "C")]
        letters = [self.confirm(result, -result.VlrLanc, "C")]
        if (left := result.VlrLanc - self.book.prepaid.pop(day, 0)) > 0:
            letters.append(self.pay(result.NumCtrlLDL, left))
        return letters

    def confirm(self, result: reais.LDL0001, ours: Decimal, verdict: str) -> Letter:
        line = {"CNPJNLiqdant": self.cnpj, "VlrResultLiqdNLiqdant": abs(ours)}
        return self.request(
            reais.LDL0003,
            self.house,
            NumCtrlLDLOr=result.NumCtrlLDL,
            DtLiquid=result.DtLiquid,
            VlrLanc=abs(ours),
            TpDeb_Cred="D" if ours < 0 else "C",
            Grupo_LDL0003_ResultLiqd=[line | {"TpConf_Divg": verdict}],
            DtHrIF=self.now(),
        )

    def pay(self, request: str, amount: Decimal) -> Letter:
        lines = [{"CNPJNLiqdant": self.cnpj, "VlrResultLiqdNLiqdant": amount}]
        tags = {"NumCtrlLDLOr": request, "VlrLanc": amount, "Grupo_LDL0004_ResultLiqd": lines}
        return self.request(reais.LDL0004, self.central_bank, **tags)

    def acknowledge(self, debit: dollars.BMC0101) -> list[Letter]:
        """BMC0102 cannot dispute. The dollars themselves go by SWIFT, quoting NumRefSWIFTBMC."""
        if not self.book.accept(debit.DtLiquid, USD, -debit.VlrME):
            return []
        return [self.request(dollars.BMC0102, self.house, NumCtrlBMCOr=debit.NumCtrlBMC)]

    def deposit(self, call: deposits.LDL0013) -> Letter:
        tags: dict[str, Any] = {"NumCtrlLDLOr": call.NumCtrlLDL, "VlrLanc": call.VlrLanc}
        tags["Grupo_LDL0014_Dep"] = [dict(line) for line in call.Grupo_LDL0013_Dep]
        return self.request(deposits.LDL0014, self.central_bank, **tags)

    def report(self, queue: str, body: bytes, fault: InvalidMessage) -> list[Letter]:
        print(f"unreadable, on {queue}: {fault}", flush=True)
        if IS_AN_ERROR.search(body.decode("utf-16-be", "replace")):  # Or two systems never stop.
            return []
        sender, domain = queue.split(".")[2], "SPB01" if queue.endswith("01") else "MES01"
        report = general.GEN0004(
            ErroGEN=fault.code, ISPBEmissor=self.ispb, ISPBDestinatario=sender, DtHrPart=self.now()
        )
        return [self.letter("RSP", sender, domain, self.ispb + self.new_number(), report)]

    # Writing

    def request(self, model: type[Message], to: str, **tags: Any) -> Letter:
        number = self.new_number()
        # A model takes the tags that it declares, and ignores the rest.
        tags |= {"NumCtrlIF": number, "DtMovto": self.now().date(), "ISPBLDL": self.house}
        tags |= {"ISPBIF": self.ispb, "CNPJBaseIF": self.cnpj[:8], "NumCtrlIF_LDL": number}
        tags |= {"CNPJEntRespons": self.cnpj, "CNPJEntRespons1_2": self.cnpj}
        tags |= {"NumCtrlIF_Camr": number, "CNPJBaseIF_Camr": self.cnpj[:8]}
        self.sent[number] = model(**tags)
        domain = "MES01" if model.code.startswith("CAM") else "SPB01"
        return self.letter("REQ", to, domain, self.ispb + number, self.sent[number])

    def reply(self, to: Header, message: Message) -> Letter:
        return self.letter("RSP", to.IdentdEmissor, to.DomSist, to.NUOp, message)

    def letter(self, kind: str, to: str, domain: str, nuop: str, message: Message) -> Letter:
        header = Header(IdentdEmissor=self.ispb, IdentdDestinatario=to, DomSist=domain, NUOp=nuop)
        body = to_wire(self.codec.encode(header, message))
        print(f"{message.code} to {to}", flush=True)
        return Letter(f"QL.{kind}.{self.ispb}.{to}.{SUFFIX[domain]}", body)

    def new_number(self) -> str:
        self.sequence += 1
        return f"{self.now():%Y%m%d}{self.sequence:07}"

    def now(self) -> datetime:
        now = datetime.now(ZoneInfo("America/Sao_Paulo")).replace(tzinfo=None)
        return datetime.combine(self.today or now.date(), now.time())


def gist(message: Message) -> str:
    match message:
        case otc.BMC0005():
            return f": trade {message.RegOpCaml} is contracted"
        case otc.CAM0008R2() if message.IndrActe == "N":
            return f": trade {message.RegOpCaml} is rejected"
        case expiry.CAM0055():
            return f": trade {message.RegOpCaml} has expired"
    return f": {message!r}" if message.is_error else ""


async def serve(
    office: BackOffice, url: str, desk: str | None, orders: list[dict[str, Any]], once: bool
) -> int:
    peers = (office.central_bank, office.house)
    routes = [(k, peer, s) for k in ("REQ", "RSP") for peer in peers for s in SUFFIX.values()]
    incoming = [f"QL.{kind}.{peer}.{office.ispb}.{suffix}" for kind, peer, suffix in routes]
    outgoing = [f"QL.{kind}.{office.ispb}.{peer}.{suffix}" for kind, peer, suffix in routes]
    incoming += [desk] if desk else []
    inbox: asyncio.Queue[aio_pika.abc.AbstractIncomingMessage | None] = asyncio.Queue()
    async with await aio_pika.connect(url) as connection:
        connection.close_callbacks.add(lambda *_: inbox.put_nowait(None))
        for name in (*incoming, *outgoing):
            await ensure_queue(connection, name)
        # With these two, `publish` returns only once the message is safe in a queue.
        channel = await connection.channel(publisher_confirms=True, on_return_raises=True)
        await channel.set_qos(prefetch_count=100)
        for name in incoming:
            await (await channel.get_queue(name)).consume(inbox.put, consumer_tag=name)
        print(f"ready: {office.ispb} reads {len(incoming)} queues", flush=True)

        async def publish(letters: list[Letter]) -> None:
            for queue, body in letters:
                message = aio_pika.Message(body, delivery_mode=aio_pika.DeliveryMode.PERSISTENT)
                await channel.default_exchange.publish(message, queue)

        for order in orders:
            await publish(office.order(order))
        while delivery := await inbox.get():
            queue = delivery.consumer_tag or ""
            if queue != desk:
                await publish(office.receive(queue, delivery.body))
            else:
                try:
                    await publish(office.order(json.loads(delivery.body)))
                except (
                    ValueError,
                    LookupError,
                    TypeError,
                    ArithmeticError,
                    SchemaSetError,
                ) as error:
                    print(f"a faulty order was dropped: {error!r}", flush=True)
            await delivery.ack()  # Last, so that a crash brings the message back.
            if once and (status := ending(office, delivery.body)) is not None:
                return status
    return 1


async def ensure_queue(connection: aio_pika.abc.AbstractConnection, name: str) -> None:
    """Whoever starts first makes a queue. One that exists with other arguments is left as it is."""
    with suppress(aio_pika.exceptions.ChannelPreconditionFailed):
        async with connection.channel() as channel:
            await channel.declare_queue(name, durable=True, arguments={"x-queue-type": "quorum"})


def ending(office: BackOffice, body: bytes) -> int | None:
    """For --once: 0 on a contract, and 1 on a rejection, an expiry or an error."""
    with suppress(InvalidMessage):
        message = office.codec.decode(body).message
        if gist(message):
            return 0 if isinstance(message, otc.BMC0005) else 1
    return None


def main() -> int:
    parser = argparse.ArgumentParser(description="A small back office for one bank.")
    url = os.environ.get("SPB_AMQP_URL", "amqp://guest:guest@localhost/")
    parser.add_argument("--amqp", default=url, metavar="URL")
    parser.add_argument("--ispb", required=True)
    parser.add_argument("--cnpj", required=True)
    parser.add_argument("--house", default="60934221", metavar="ISPB")
    parser.add_argument("--house-cnpj", default="60934221000169", metavar="CNPJ")
    parser.add_argument("--central-bank", default="00038166", metavar="ISPB")
    parser.add_argument("--today", type=date.fromisoformat, help="the test network's date")
    for action in ("--buy", "--sell"):
        parser.add_argument(action, nargs=4, metavar=("CNPJ", "USD", "RATE", "DATE"))
    parser.add_argument("--desk", metavar="QUEUE", help="take orders from this queue, as JSON")
    parser.add_argument("--once", action="store_true", help="stop when a trade has ended")
    given = parser.parse_args()
    office = BackOffice(
        given.ispb, given.cnpj, given.house, given.house_cnpj, given.central_bank, given.today
    )
    orders = [
        dict(zip((other, "usd", "rate", "settles_on"), terms, strict=True), action=action)
        for action, other, terms in (("buy", "seller", given.buy), ("sell", "buyer", given.sell))
        if terms
    ]
    try:
        return asyncio.run(serve(office, given.amqp, given.desk, orders, given.once))
    except KeyboardInterrupt:
        return 0
    except (OSError, ValueError, ArithmeticError, SchemaSetError, aio_pika.AMQPException) as error:
        parser.exit(2, f"{type(error).__name__}: {error}\n")


if __name__ == "__main__":
    raise SystemExit(main())
