"""One line of plain words for each message or decision."""

from datetime import datetime

from handlers.node.step import Event
from handlers.settings import Settings
from risk.money import grouped
from schemas import Document, ErrorForm, Message
from schemas.catalogue import otc
from schemas.catalogue.general import GEN0004

_GISTS = {
    "CAM0006R1": "registered as {RegOpCaml}",
    "CAM0006R2": "please confirm {RegOpCaml}",
    "CAM0006R3": "the buyer's terms of {RegOpCaml}",
    "CAM0007": "confirms {RegOpCaml}",
    "CAM0007R1": "confirmation received",
    "CAM0007R2": "the seller confirmed {RegOpCaml}",
    "CAM0007R3": "the seller's terms of {RegOpCaml}",
    "CAM0008R1": "decision received",
    "CAM0055": "{RegOpCaml} expired",
}


class Narrator:
    def __init__(self, settings: Settings) -> None:
        house = settings.house
        self._names = {house.ispb: "House", house.central_bank_ispb: "Central Bank"}
        for agent in settings.agents:
            self._names[agent.ispb] = self._names[agent.cnpj] = agent.name
        self._width = max(map(len, self._names.values()))

    def name(self, ispb_or_cnpj: str) -> str:
        return self._names.get(ispb_or_cnpj, ispb_or_cnpj)

    def message(self, at: datetime, document: Document[Message]) -> str:
        header, message, _ = document
        sender, receiver = self.name(header.IdentdEmissor), self.name(header.IdentdDestinatario)
        route = f"{sender:<{self._width}} > {receiver:<{self._width}}"
        return f"{at:%H:%M}  {route}  {message.code:<9}  {self._gist(message)}"

    def decision(self, at: datetime, event: Event) -> str:
        return f"{at:%H:%M}  House: {event.trade} {event.name.upper()}, {event.text}"

    def _gist(self, message: Message) -> str:
        match message:
            case otc.CAM0006():
                return (
                    f"buys US$ {grouped(message.VlrME)} from {self.name(message.CNPJIFVendd)} "
                    f"at {message.TaxCam}, for {message.DtLiquid}"
                )
            case otc.CAM0008():
                return f"{'accepts' if message.IndrActe == 'S' else 'rejects'} {message.RegOpCaml}"
            case otc.CAM0008R2():
                verdict = "accepted" if message.IndrActe == "S" else "rejected"
                return f"the house {verdict} {message.RegOpCaml}"
            case otc.BMC0005():
                side = "purchase" if message.TpOpCAM == "C" else "sale"
                return f"your {side} {message.RegOpCaml} is contracted"
            case ErrorForm():
                return f"refused: {message.faults()}"
            case GEN0004():
                return f"{message.ErroGEN}: {message.Hist}"
        return _GISTS.get(message.code, "").format_map(dict(message))
