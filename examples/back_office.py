"""A back office for one bank. It needs `schemas` and an AMQP client; see docs/start/integration.md.

It buys, confirms the sales that its desk has booked, confirms electronic trades, and acknowledges
and pays what the house asks for. It is for reading and for tests: it remembers nothing between
runs, signs nothing, and trusts the house's figures. A real one stores each message and its replies
in one transaction, and checks every amount against its own books before it pays.
"""

import argparse
import asyncio
import json
import os
import re
import time
from contextlib import suppress
from datetime import date, datetime
from decimal import ROUND_HALF_UP, Decimal
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import aio_pika

from schemas import Codec, Document, Header, InvalidMessage, Message, SchemaSetError, to_wire
from schemas.catalogue import deposits, dollars, electronic, expiry, general, otc, reais

SUFFIX = {"SPB01": "01", "MES01": "02"}
PAYABLE = ("D", "C")  # TpInf: final and complementary. A preview asks for nothing.
IS_AN_ERROR = re.compile(r"/(GEN0004|[A-Z]{3}\d{4}E)\.xsd")


class Letter(NamedTuple):
    queue: str
    body: bytes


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
        self.sales: list[tuple[str, Decimal, Decimal, date]] = []  # Booked, and not yet confirmed.
        self.registrations: list[otc.CAM0006R2] = []  # That match no sale yet.

    # From the desk

    def order(self, order: dict[str, Any]) -> list[Letter]:
        if order["action"] == "reactivate":
            return [self.request(expiry.CAM0005, self.central_bank, RegOpCaml=order["number"])]
        usd, rate = Decimal(str(order["usd"])), Decimal(str(order["rate"]))
        day = date.fromisoformat(order["settles_on"])
        if order["action"] == "sell":
            self.sales.append((order["buyer"], usd, rate, day))
            return self.confirm_sales()
        purchase = self.request(
            otc.CAM0006,
            self.central_bank,
            CNPJIFCompdor=self.cnpj,
            CNPJIFVendd=order["seller"],
            CNPJCamr=self.house_cnpj,
            CodMoedaISO="USD",
            VlrME=usd,
            TaxCam=rate,
            VlrMN=(usd * rate).quantize(Decimal("0.01"), ROUND_HALF_UP),
            **dict.fromkeys(("DtEntrMN", "DtEntrME", "DtLiquid"), day),
            IndrGiro="N",
            IndrLinha="N",
        )
        return [purchase]

    # From the network

    def receive(self, queue: str, body: bytes) -> list[Letter]:
        try:
            document = self.codec.decode(body)
        except InvalidMessage as fault:
            return self.report(queue, body, fault)
        header, message, _ = document
        # Anything can come twice. One NUOp can also bring two replies: pending, then settled.
        key = (header.DomSist, header.IdentdEmissor, header.NUOp, repr(message))
        if key not in self.answered:
            print(f"{message.code} from {header.IdentdEmissor}{gist(message)}", flush=True)
            self.answered[key] = self.answer(document)
        elif not isinstance(message, general.GEN0001):  # A request gets its first answer again.
            return []
        return self.answered[key]

    def answer(self, document: Document[Message]) -> list[Letter]:
        header, message, texts = document
        match message:
            case general.GEN0001():
                parties = {"ISPBEmissor": self.ispb, "ISPBDestinatario": header.IdentdEmissor}
                return [self.reply(header, general.GEN0001R1(MsgECO=message.MsgECO, **parties))]
            case otc.CAM0006R2():
                self.registrations.append(message)
                return self.confirm_sales()
            case electronic.BMC0015() if self.ispb != message.ISPBIF:
                refusal = electronic.BMC0015E(values=texts, errors={"ISPBIF": "EBMC0003"})
                return [self.reply(header, refusal)]
            case electronic.BMC0015():
                return [self.confirm_match(message)]
            case reais.LDL0001() if message.TpInf in PAYABLE and message.VlrLanc:
                return self.settle(message)
            case dollars.BMC0101() if message.TpInf in PAYABLE:
                # The dollars themselves go by SWIFT, quoting NumRefSWIFTBMC.
                return [self.request(dollars.BMC0102, self.house, NumCtrlBMCOr=message.NumCtrlBMC)]
            case deposits.LDL0013():
                line = {"CNPJNLiqdant": self.cnpj, "VlrNLiqdant": message.VlrLanc}
                tags = {"NumCtrlLDLOr": message.NumCtrlLDL, "VlrLanc": message.VlrLanc}
                tags["Grupo_LDL0014_Dep"] = [line]
                return [self.request(deposits.LDL0014, self.central_bank, **tags)]
        return []

    def confirm_sales(self) -> list[Letter]:
        """The buyer's registration may come before our desk has booked the sale, or after."""
        letters = []
        for notice in list(self.registrations):
            terms = (notice.CNPJIFCompdor, notice.VlrME, notice.TaxCam, notice.DtLiquid)
            if terms in self.sales:
                self.sales.remove(terms)
                self.registrations.remove(notice)
                letters += [
                    self.request(otc.CAM0007, self.central_bank, RegOpCaml=notice.RegOpCaml)
                ]
        return letters

    def confirm_match(self, match: electronic.BMC0015) -> Letter:
        same = ("ChACAM", "TpOpCAM", "VlrME", "TaxCam", "VlrMN", "DtEntrMN", "DtEntrME", "DtLiquid")
        tags = {tag: getattr(match, tag) for tag in same}
        tags |= {"CNPJBaseCamr": self.house_cnpj[:8], "CNPJIF": self.cnpj, "CodMoedaISO": "USD"}
        return self.request(electronic.CAM0054, self.central_bank, **tags)

    def settle(self, result: reais.LDL0001) -> list[Letter]:
        line = {"CNPJNLiqdant": self.cnpj, "VlrResultLiqdNLiqdant": result.VlrLanc}
        tags: dict[str, Any] = {"NumCtrlLDLOr": result.NumCtrlLDL, "VlrLanc": result.VlrLanc}
        confirmation = self.request(
            reais.LDL0003,
            self.house,
            DtLiquid=result.DtLiquid,
            TpDeb_Cred=result.TpDeb_Cred,
            Grupo_LDL0003_ResultLiqd=[line | {"TpConf_Divg": "C"}],
            DtHrIF=self.now(),
            **tags,
        )
        if result.TpDeb_Cred == "C":
            return [confirmation]
        tags["Grupo_LDL0004_ResultLiqd"] = [line]
        return [confirmation, self.request(reais.LDL0004, self.central_bank, **tags)]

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
        tags |= {"ISPBIF": self.ispb, "CNPJBaseIF": self.cnpj[:8]}
        domain = "MES01" if model.code.startswith("CAM") else "SPB01"
        return self.letter("REQ", to, domain, self.ispb + number, model(**tags))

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
