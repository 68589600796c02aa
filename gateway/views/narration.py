"""One line of plain words for each message or decision."""

from datetime import datetime
from typing import Any

from gateway.wording import words
from handlers.node.step import Event
from handlers.settings import Settings
from risk.money import grouped
from schemas import Document, ErrorForm, Message

_STATUSES: dict[object, str] = {
    **dict.fromkeys((1, 2, 3), "settled"),
    **dict.fromkeys((17, 19), "pending"),
    **dict.fromkeys((14, 15), "cancelled"),
    **dict.fromkeys((5, 6, 8, 9, 22, 23, 24, 25), "rejected"),
}
# How a summary words a tag's coded values.
_WORDS: dict[str, dict[object, str]] = {
    "IndrActe": {"S": "accept", "N": "reject"},
    "IndrConfcCtrapart": {"S": "has confirmed", "N": "has yet to confirm"},
    "SitLancLDL": _STATUSES,
    "SitLancSTR": _STATUSES,
    "TpDeb_Cred": {"D": "pay", "C": "receive"},
    "TpInf": {"P": "preview", "D": "final", "C": "complementary"},
    "TpOpCAM": {"C": "purchase", "V": "sale"},
}


class Narrator:
    def __init__(self, settings: Settings) -> None:
        house = settings.house
        self._names = {house.ispb: "House", house.central_bank_ispb: "Central Bank"}
        for agent in settings.agents:
            self._names[agent.ispb] = self._names[agent.cnpj] = agent.name
            self._names.setdefault(agent.cnpj_base, agent.name)
        self._width = max(map(len, self._names.values()))

    def name(self, ispb_or_cnpj: str) -> str:
        return self._names.get(ispb_or_cnpj, ispb_or_cnpj)

    def message(self, at: datetime, document: Document[Message]) -> str:
        header, message, _ = document
        sender, receiver = self.name(header.IdentdEmissor), self.name(header.IdentdDestinatario)
        route = f"{sender:<{self._width}} > {receiver:<{self._width}}"
        return f"{at:%H:%M}  {route}  {message.code:<9}  {self._summary(message)}"

    def decision(self, at: datetime, event: Event) -> str:
        about = f"{event.trade} " if event.trade else ""
        return (
            f"{at:%H:%M}  House: {about}{event.name.upper().replace('_', ' ')}, {words(event.text)}"
        )

    def _summary(self, message: Message) -> str:
        if isinstance(message, ErrorForm):
            return f"refused: {message.faults()}"
        return message.summary.format_map({tag: self._word(tag, v) for tag, v in message})

    def _word(self, tag: str, value: Any) -> Any:
        if value is None:
            return ""
        if tag.startswith("Vlr"):
            return grouped(value)
        if tag.startswith(("CNPJ", "ISPB")):
            return self.name(value)
        return _WORDS[tag].get(value, value) if tag in _WORDS else value
