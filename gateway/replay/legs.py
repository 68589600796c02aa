"""Writing the leg of a flow that a log lacks, from the fields of one that it has."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from gateway.messages.fields import read_fields
from gateway.simulation.central_bank.registration import EVENT_NUMBERS, NATURE
from schemas import Header
from schemas.catalogue import MESSAGES
from schemas.writing import write_document


def write_leg(code: str, route: tuple[str, str], at: datetime, fields: Mapping[str, Any]) -> str:
    """It takes the fields that it declares. Raises ValueError if they do not make a message."""
    model = MESSAGES[code]
    stamp = at.replace(microsecond=0)
    tags = NATURE | EVENT_NUMBERS | {"DtHrBC": stamp, "DtHrSit": stamp, "DtMovto": at.date()}
    groups = [name for name in model.model_fields if name.startswith("Grupo_")]
    for tag, value in fields.items():
        if isinstance(value, list):
            if groups and tag != "Grupo_Seq":
                tags[groups[0]] = value
        elif tag.startswith("CNPJ"):  # Catalogue 5.04 dropped leading zeros.
            tags[tag] = value.zfill(8 if "Base" in tag else 14)
        else:
            tags[tag] = value
    header = {
        "IdentdEmissor": route[0],
        "IdentdDestinatario": route[1],
        "DomSist": "MES01" if code.startswith("CAM") else "SPB01",
        "NUOp": fields["NUOp"],
    }
    own = {tag: value for tag, value in tags.items() if tag in model.model_fields}
    return write_document(Header.model_validate(header), model.model_validate(own))


def payment_notice(order: str, route: tuple[str, str], at: datetime, number: str) -> str:
    """The R2 by which Banco Central tells the house of a bank's LDL0004 or LDL0014."""
    fields = read_fields(order)
    return write_leg(f"{fields['CodMsg']}R2", route, at, fields | {"NumCtrlSTR": number})
