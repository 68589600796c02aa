"""A valid sample of any message, made from its declaration."""

from datetime import date, datetime, time
from decimal import Decimal

import pytest

from schemas import ErrorForm, Header, InvalidMessage
from schemas.catalogue import MESSAGES
from schemas.model import layout, path, repeats
from schemas.types import Simple
from schemas.writing import write_document

CNPJ = "00000000000191"

# By the type's name. Any other text is filled with digits, and any other integer with nines.
VALUES = {
    "xs:date": date(2026, 10, 22),
    "xs:dateTime": datetime(2026, 10, 20, 9, 30, 5),
    "xs:time": time(9, 30, 5),
    "CNPJ": CNPJ,
    "CodErro": "EGEN0043",
    "DomSist": "MES01",
    "Indr": "N",
    "MsgECO": "hello",
    "Percentual": Decimal("999.99"),
    "PrecoNegc": Decimal("1234567890.12345678"),
    "TaxaCambio": Decimal("9999.999999999999999"),
    "TaxOpcao": Decimal("9999999999.999999999999999"),
    "TpPosComprd_Vendd": "C",
    "Valor": Decimal("99999999999999999.99"),
}


def sample(model, full=False, **changes):
    """With `full`, optional tags are present and texts are as long as they may be."""
    if issubclass(model, ErrorForm):
        tags = list(_paths(model.request)) if full else []
        return model(
            values={tag: f"bad <{tag}>" for tag in tags},
            errors=dict.fromkeys(tags[::2], "EGEN0023"),
            CodErro="EGEN0050" if full else None,
        )
    values = {tag: _value(kind, full) for tag, kind, required in layout(model) if required or full}
    for tag in repeats(model).keys() & values.keys():
        values[tag] = [values[tag]] * (_most(model, tag) if full else 1)
    return model(**values | changes)


def _most(model, tag):
    return min(2, repeats(model)[tag].most or 2)


def _paths(model):
    for tag, kind, _ in layout(model):
        if tag in repeats(model):
            yield from (
                path(tag, index, inner)
                for index in range(_most(model, tag))
                for inner in _paths(kind)
            )
        else:
            yield tag


def _value(kind, full):
    if not isinstance(kind, Simple):
        return sample(kind, full)
    if kind.name in VALUES:
        return VALUES[kind.name]
    if kind.base == "xs:integer":
        return 10 ** kind.facets["totalDigits"] - 1 if full else 7
    return "1" * kind.facets.get("maxLength" if full else "minLength", 1)


HEADER = sample(Header)
every_message = pytest.mark.parametrize("model", MESSAGES.values(), ids=MESSAGES)
minimal_and_full = pytest.mark.parametrize("full", [False, True], ids=["minimal", "full"])


def xml_of(code, full=False, **changes):
    """Not validated, so `changes` may break the schema."""
    return write_document(HEADER, sample(MESSAGES[code], full, **changes))


def refusal(codec, body, **options):
    with pytest.raises(InvalidMessage) as caught:
        codec.decode(body, **options)
    return caught.value


ECHO = xml_of("GEN0001")
