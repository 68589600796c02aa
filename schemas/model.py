"""What a message declaration is made of.

A message is declared once, as a model whose fields are the catalogue's tags in wire order.
The XSD, the codec, the reference page, its summary and its pairing all come from that declaration.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from typing import Annotated, Any, ClassVar, Generic, NamedTuple, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict

from schemas import types as t

MOST_QUERY_LINES = 200  # Of one repeating group, summed over all the reply's parts.


class Role(StrEnum):
    BANK = "bank"
    CENTRAL_BANK = "Banco Central"
    HOUSE = "clearing house"


class Group(BaseModel):
    """A sequence of tags."""

    # Tags that we do not declare are ignored: whether they may appear is the XSD's call.
    model_config = ConfigDict(frozen=True, defer_build=True)


@dataclass(frozen=True)
class AtMost:
    """Annotates a repeating group with its maxOccurs. A longer one is sent in parts."""

    times: int


class Place(Group):
    """Where a part stands among the parts of a long message."""

    NumSeq: t.NumSeq
    IndrCont: t.Indr


class Header(Group):
    """BCMSG."""

    IdentdEmissor: t.ISPB
    IdentdDestinatario: t.ISPB
    IdentdContg: t.ISPB | None = None
    IdentdOperad: t.IdentdOperad | None = None
    IdentdOperadConfc: t.IdentdOperad | None = None
    Grupo_Seq: Place | None = None
    DomSist: t.DomSist
    NUOp: t.NUOp


# Service group: the folder in its namespace, and its DomSist values, the usual one first.
_SERVICE_GROUPS = {
    "CAM": ("MES", ("MES01",)),
    "BMC": ("SPB", ("SPB01",)),
    "LDL": ("SPB", ("SPB01",)),
    "GEN": ("GEN", ("SPB01", "MES01")),
}


class Message(Group):
    """One leg of an event. The class's name is its CodMsg."""

    code: ClassVar[str]
    element: ClassVar[str]
    schema_name: ClassVar[str]
    namespace: ClassVar[str]
    domains: ClassVar[tuple[str, ...]]

    senders: ClassVar[tuple[Role, ...]] = tuple(Role)
    # A request opens an event under its sender's own NUOp, and has an E form.
    is_request: ClassVar[bool] = False
    is_query: ClassVar[bool] = False  # Flow 4: its reply has at most MOST_QUERY_LINES.
    is_error: ClassVar[bool] = False
    has_user_text: ClassVar[bool] = False  # Its USERMSG is read, into the document's texts.
    # What it says, in a few words. A tag in braces stands for its value.
    summary: ClassVar[str]
    # For what the house sends. A replay pairs our message with a recorded one that has the same
    # code, receiver and `paired_by` tags. A reply needs none: it keeps its request's NUOp.
    paired_by: ClassVar[tuple[str, ...] | None] = None
    # The tags whose numbers the house makes up for this message, its control number first.
    own_numbers: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        code = cls.__name__
        if code[:3] not in _SERVICE_GROUPS:
            return
        folder, cls.domains = _SERVICE_GROUPS[code[:3]]
        cls.code = code
        cls.element = code.removesuffix("E")
        cls.schema_name = code if code.endswith("E") else code[:7]
        cls.namespace = f"http://www.bcb.gov.br/{folder}/{cls.schema_name}.xsd"


class ErrorForm(Message):
    """A request handed back with its faults marked. Every value is plain text.

    A tag inside a repeating group is keyed by its `path`.
    """

    request: ClassVar[type[Message]]
    is_error = True

    values: dict[str, str]
    errors: dict[str, str] = {}  # The CodErro of each faulty tag.
    CodErro: str | None = None  # A fault of the message as a whole.

    def faults(self) -> str:
        marked = [f"{code} on {tag}" for tag, code in self.errors.items()]
        return ", ".join([self.CodErro, *marked] if self.CodErro else marked) or "no error code"


M_co = TypeVar("M_co", bound=Message, covariant=True)


class Document(NamedTuple, Generic[M_co]):
    """A message as it was read."""

    header: Header
    message: M_co
    texts: dict[str, str]  # Each tag's text as written, by `path`, to hand back in an E form.


class Field(NamedTuple):
    tag: str
    type: t.Simple | type[Group]
    required: bool


class Repeat(NamedTuple):
    group: type[Group]
    most: int | None


def path(group: str, index: int, tag: str = "") -> str:
    """Names a repeating group's line, counted from 0, or a tag in it: `Grupo_X[1]/VlrTot`."""
    return f"{group}[{index + 1}]/{tag}" if tag else f"{group}[{index + 1}]"


@cache
def repeats(model: type[Group]) -> dict[str, Repeat]:
    """A model's repeating groups, by tag. They are declared as `tuple[SomeGroup, ...]`."""
    return {
        tag: Repeat(
            get_args(field.annotation)[0],
            next((part.times for part in field.metadata if isinstance(part, AtMost)), None),
        )
        for tag, field in model.model_fields.items()
        if get_origin(field.annotation) is tuple
    }


@cache
def layout(model: type[Group]) -> tuple[Field, ...]:
    """A model's tags in wire order."""
    return tuple(
        Field(tag, _wire_type([field.annotation, *field.metadata]), field.is_required())
        for tag, field in model.model_fields.items()
    )


def _wire_type(parts: Iterable[Any]) -> t.Simple | type[Group]:
    for part in parts:
        if isinstance(part, t.Simple):
            return part
        if get_origin(part) in (Annotated, tuple) or type(None) in get_args(part):
            return _wire_type(get_args(part))
        if isinstance(part, type) and issubclass(part, Group):
            return part
    raise TypeError("declare each tag with a type from schemas.types, or a Group")
