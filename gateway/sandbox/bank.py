"""A simulated bank's requests to Banco Central."""

from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

from handlers.node.queues import queue_name
from handlers.node.step import Outbound
from handlers.settings import Agent, HouseSettings
from risk.money import CENTAVO, EXACT
from schemas import Codec, Header, Message
from schemas.catalogue.expiry import CAM0005
from schemas.catalogue.otc import CAM0006, CAM0007


class Bank:
    def __init__(
        self, agent: Agent, house: HouseSettings, codec: Codec, today: date, sequence: int = 0
    ) -> None:
        self.agent = agent
        self._house = house
        self._codec = codec
        self._today = today
        self._sequence = sequence

    def buy(self, seller: Agent, usd: Decimal, rate: Decimal, settles_on: date) -> Outbound:
        return self._request(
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
        return self._request(CAM0007, RegOpCaml=number)

    def reactivate(self, number: int) -> Outbound:
        return self._request(CAM0005, RegOpCaml=number)

    def _request(self, model: type[Message], **tags: Any) -> Outbound:
        self._sequence += 1
        ispb, receiver = self.agent.ispb, self._house.central_bank_ispb
        control = f"{self._today:%Y%m%d}{self._sequence:07}"
        tags |= {"NumCtrlIF": control, "CNPJBaseIF": self.agent.cnpj_base, "DtMovto": self._today}
        header = Header(
            IdentdEmissor=ispb, IdentdDestinatario=receiver, DomSist="MES01", NUOp=ispb + control
        )
        xml = self._codec.encode(header, model(**tags))
        return Outbound(queue_name("REQ", ispb, receiver, "MES01"), model.code, header.NUOp, xml)
