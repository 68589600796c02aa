"""CAM0056: the contracts of one day. A bank sees its own, and the house sees them all."""

from collections.abc import Iterator
from datetime import date, time
from itertools import count
from typing import Any

from gateway.simulation.central_bank.node import CentralBankNode
from gateway.simulation.central_bank.registry import Contract
from handlers.node.step import Refusal
from schemas.catalogue.contracts import CAM0056, CAM0056R1
from schemas.errors import EGEN
from schemas.model import Document

_BAD_KIND_OF_ANSWER = "EGEN0028"


def record(node: CentralBankNode, contract: Contract) -> None:
    place = node.state.new_number(1, f"contracts {node.today}")
    node.state.contracts.put(f"{node.today} {place}", contract)


def on_query(node: CentralBankNode, document: Document[CAM0056]) -> None:
    query, sender = document.message, document.header.IdentdEmissor
    if query.CNPJBaseIF_Camr != (base := node.base_of(sender)):
        raise Refusal(EGEN.SENDER_DIFFERS_INSIDE, "CNPJBaseIF_Camr", f"the sender's is {base}")
    if query.TpRet != "M":
        raise Refusal(_BAD_KIND_OF_ANSWER, "TpRet", "the stand-in makes no files")
    since = (query.HrIni or time.min).replace(tzinfo=None)
    lines = [
        _line(node, contract)
        for contract in _of_day(node, query.DtMovtoCAM)
        if sender in (node.house.ispb, contract.buyer, contract.seller)
        and query.RegOpCaml in (None, contract.number)
        and contract.at.time() >= since
    ]
    tags = dict(query) | node.stamp(query.DtMovto)
    tags |= {"SitCons": node.settings.codes.query_answered, "Grupo_CAM0056R1_Contrto": lines}
    node.reply(document, CAM0056R1.model_validate(tags))


def _of_day(node: CentralBankNode, day: date) -> Iterator[Contract]:
    for place in count(1):
        if (contract := node.state.contracts.get(f"{day} {place}")) is None:
            return
        yield contract


def _line(node: CentralBankNode, contract: Contract) -> dict[str, Any]:
    return dict(contract.terms) | {
        "RegOpCaml": contract.number,
        "CNPJBaseCamr": node.house.cnpj_base,
        "CNPJIFCompdor": contract.buyer and node.parties[contract.buyer].cnpj,
        "CNPJIFVendd": contract.seller and node.parties[contract.seller].cnpj,
    }
