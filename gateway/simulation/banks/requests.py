"""Every request that a bank starts by itself: trades, queries and returns."""

from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

from handlers.node.queues import queue_name
from handlers.node.step import Outbound
from handlers.settings import Agent, HouseSettings
from risk.money import CENTAVO, EXACT
from schemas import Codec, Header, Message
from schemas.catalogue import dollars, general, queries, reais, timetable
from schemas.catalogue.contracts import CAM0056
from schemas.catalogue.expiry import CAM0005
from schemas.catalogue.otc import CAM0006, CAM0007

USD, BRL = 220, 790  # Banco Central's numbers.


class BankRequests:
    """Each method returns a message ready for its queue, dated `today`."""

    def __init__(
        self, agent: Agent, house: HouseSettings, codec: Codec, today: date, sequence: int = 0
    ) -> None:
        self.agent = agent
        self.today = today
        self._house = house
        self._codec = codec
        self._sequence = sequence

    # To Banco Central

    def buy(self, seller: Agent, usd: Decimal, rate: Decimal, settles_on: date) -> Outbound:
        return self._to_central_bank(
            CAM0006,
            CNPJIFCompdor=self.agent.cnpj,
            CNPJIFVendd=seller.cnpj,
            CNPJCamr=self._house.cnpj,
            CodMoedaISO="USD",
            VlrME=usd,
            TaxCam=rate,
            VlrMN=EXACT.multiply(usd, rate).quantize(CENTAVO, ROUND_HALF_UP, EXACT),
            DtEntrMN=settles_on,
            DtEntrME=settles_on,
            DtLiquid=settles_on,
            IndrGiro="N",
            IndrLinha="N",
        )

    def confirm(self, number: int) -> Outbound:
        return self._to_central_bank(CAM0007, RegOpCaml=number)

    def reactivate(self, number: int) -> Outbound:
        return self._to_central_bank(CAM0005, RegOpCaml=number)

    def give_back(self, transfer: str, brl: Decimal) -> Outbound:
        """Return the house's payment whose NumCtrlSTR is `transfer`."""
        return self._to_central_bank(
            reais.LDL0006,
            ISPBIF_LDLDebtd=self.agent.ispb,
            ISPBIF_LDLCredtd=self._house.ispb,
            NumCtrlSTROr=transfer,
            VlrLanc=brl,
        )

    def ask_contracts(self, day: date | None = None, **filters: Any) -> Outbound:
        """`filters` are CAM0056's HrIni and RegOpCaml."""
        return self._to_central_bank(CAM0056, TpRet="M", DtMovtoCAM=day or self.today, **filters)

    # To the house

    def ask_balances(self, first: date | None = None, last: date | None = None) -> Outbound:
        return self._to_house(queries.BMC0201, DtIni=first or self.today, DtFim=last)

    def ask_trades(self, **filters: Any) -> Outbound:
        """`filters` are BMC0205's tags. With none, it asks for today's trades."""
        return self._to_house(queries.BMC0205, **filters or {"DtContr": self.today})

    def ask_limits(self) -> Outbound:
        return self._to_house(queries.BMC0206)

    def ask_collateral(self, settles_on: date | None = None, currency: int = USD) -> Outbound:
        return self._to_house(queries.BMC0250, CodMoeda=currency, DtLiquid=settles_on)

    def ask_result(self, settles_on: date | None = None) -> Outbound:
        return self._to_house(reais.LDL0026, DtLiquid=settles_on or self.today)

    def ask_timetable(self, day: date | None = None, kind: str | None = None) -> Outbound:
        return self._to_house(timetable.LDL0023, DtRef=day or self.today, TpHrio=kind)

    def use_collateral(
        self, amount: Decimal, currency: int = USD, settles_on: date | None = None
    ) -> Outbound:
        """Ask to pay a debit from cash collateral in the same currency."""
        line = {"DtLiquid": settles_on or self.today, "VlrTot": amount}
        line |= {"CodMoedaSldDevdr": currency, "CodMoeda": currency}
        return self._to_house(dollars.BMC0253, Grupo_BMC0253_MoedaDepositada=[line])

    # To the house, or to the ISPB given

    def echo(self, text: str, to: str = "") -> Outbound:
        return self.request(general.GEN0001, to or self._house.ispb, MsgECO=text)

    def ask_last_message(self, to: str = "") -> Outbound:
        return self.request(general.GEN0003, to or self._house.ispb)

    def ask_copy(
        self, nuop: str | None = None, control: str | None = None, to: str = ""
    ) -> Outbound:
        tags = {"TpTransm": "U", "NUOpOr": nuop, "NumCtrlSistOr": control}
        return self.request(general.GEN0012, to or self._house.ispb, **tags)

    def request(self, model: type[Message], to: str, **tags: Any) -> Outbound:
        """Any request of one part. Numbers, identities and the date are filled in."""
        ispb, control, domain = self.agent.ispb, self._new_number(), model.domains[0]
        # A model takes the tags that it declares and ignores the rest.
        usual = {
            **dict.fromkeys(("NumCtrlIF", "NumCtrlIF_LDL", "NumCtrlIF_Camr"), control),
            **dict.fromkeys(("ISPBIF", "ISPBEmissor"), ispb),
            "ISPBDestinatario": to,
            "ISPBLDL": self._house.ispb,
            **dict.fromkeys(("CNPJBaseIF", "CNPJBaseIF_Camr"), self.agent.cnpj_base),
            "DtMovto": self.today,
        }
        header = Header(
            IdentdEmissor=ispb, IdentdDestinatario=to, DomSist=domain, NUOp=ispb + control
        )
        xml = self._codec.encode(header, model(**usual | tags))
        return Outbound(queue_name("REQ", ispb, to, domain), model.code, header.NUOp, xml)

    def _new_number(self) -> str:
        self._sequence += 1
        return f"{self.today:%Y%m%d}{self._sequence % 10**7:07}"

    def _to_house(self, model: type[Message], **tags: Any) -> Outbound:
        return self.request(model, self._house.ispb, **tags)

    def _to_central_bank(self, model: type[Message], **tags: Any) -> Outbound:
        return self.request(model, self._house.central_bank_ispb, **tags)
