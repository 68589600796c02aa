"""Our XSDs beside Banco Central's, both read by xmlschema, which the codec does not use."""

from functools import cache
from importlib.resources import files

import pytest
import xmlschema

from schemas import Codec, Header, to_wire
from schemas.catalogue import SCHEMAS
from tests.schemas.samples import CNPJ, HEADER, every_message, minimal_and_full, sample, xml_of

EVENTS = [
    *("CAM0005", "CAM0006", "CAM0007", "CAM0008", "CAM0053", "CAM0054", "CAM0055"),
    *("BMC0005", "BMC0015", "GEN0001", "GEN0004", "GEN0003", "GEN0012"),
    *(f"BMC{number:04}" for number in (4, 101, 102, 103, 111, 112, 201, 205, 206, 250, 252, 253)),
    *(f"LDL{number:04}" for number in (1, 2, 3, 4, 5, 6, 13, 14, 15, 23, 24, 26, 28, 29)),
]


@cache
def load(path):
    return xmlschema.XMLSchema(str(path), allow="local")


@pytest.fixture(scope="module")
def official(reference):
    return {path.stem: path for path in (reference / "official-xsd" / "5.11").rglob("*.XSD")}


def outline(element, parent=""):
    """One entry for each element, in order, with all that constrains it. Type names are free."""
    path, kind = f"{parent}/{element.local_name}", element.type
    facts = {"name": element.name, "occurs": element.occurs, "fixed": element.fixed}
    facts |= {"default": element.default, "nillable": element.nillable}
    facts["attributes"] = {
        name: (attribute.use, attribute.fixed, facets(attribute.type))
        for name, attribute in element.attributes.items()
    }
    if kind.has_simple_content():
        yield path, facts | facets(kind if kind.is_simple() else kind.content)
        return
    yield path, facts | {"model": (kind.content.model, kind.content.occurs, kind.mixed)}
    for child in kind.content:
        yield from outline(child, path)


def facets(kind):
    found = {}
    while not isinstance(kind, xmlschema.validators.XsdAtomicBuiltin):
        for name, facet in kind.facets.items():
            values = [node.get("value") for node in facet] if hasattr(facet, "__len__") else None
            found.setdefault(name.rpartition("}")[2], values or facet.value)
        kind = kind.base_type
    return found | {"base": kind.local_name}


def test_we_declare_every_event():
    assert set(EVENTS) <= set(SCHEMAS)


def test_we_have_exactly_the_official_error_forms(official):
    events = {name.removesuffix("E") for name in SCHEMAS}
    assert set(SCHEMAS) == {name for name in official if name.removesuffix("E") in events}


@pytest.mark.parametrize("name", SCHEMAS)
def test_legs_tags_order_cardinality_and_facets_agree(official, name):
    ours, theirs = load(files("schemas") / "xsd" / f"{name}.xsd"), load(official[name])
    assert list(ours.elements) == list(theirs.elements) == ["DOC"]
    legs = [leg.local_name for leg in theirs.elements["DOC"][1]]
    assert [model.element for model in SCHEMAS[name]] == legs
    assert list(outline(ours.elements["DOC"])) == list(outline(theirs.elements["DOC"]))


@every_message
@minimal_and_full
def test_the_official_schema_accepts_what_we_write(official, codec, model, full):
    xml = codec.encode(sample(Header, full), sample(model, full))
    assert list(load(official[model.schema_name]).iter_errors(xml)) == []


@pytest.mark.parametrize("version", ["5.11", "5.04"])
def test_messages_round_trip_under_an_official_set(reference, version):
    codec = Codec(reference / "official-xsd" / version)
    old = ("CAM000", "CAM0053", "CAM0054", "CAM0055", "BMC0005", "BMC0015")
    assert codec.official >= {name for name in SCHEMAS if version == "5.11" or name.startswith(old)}
    for model in (model for name in codec.official for model in SCHEMAS[name]):
        message = sample(model, full=True)
        assert codec.decode(to_wire(codec.encode(HEADER, message))).message == message


def test_a_cnpj_that_the_official_5_04_set_lets_shrink_is_restored(reference):
    codec = Codec(reference / "official-xsd" / "5.04")
    assert codec.decode(xml_of("CAM0006R3", CNPJCamr="191")).message.CNPJCamr == CNPJ
