"""The house's opening, closing and timetable."""

from typing import Annotated

from schemas import types as t
from schemas.model import AtMost, ErrorForm, Group, Message, Role


class LDL0023(Message):
    """A bank asks for a day's timetable."""

    senders = (Role.BANK,)
    is_request = True
    is_query = True
    summary = "asks for the timetable of {DtRef}"

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    ISPBLDL: t.ISPB
    CodProdt: t.CodProdt | None = None
    DtRef: t.Date
    TpHrio: t.TpHrio | None = None


class Window(Group):
    CodGrdLDL: t.CodGrd
    DtHrAbert: t.DateTime
    DtHrFcht: t.DateTime
    TpHrio: t.TpHrio


class LDL0023R1(Message):
    """The timetable."""

    senders = (Role.HOUSE,)
    summary = "the timetable of {DtRef}"

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    CodProdt: t.CodProdt | None = None
    Grupo_LDL0023R1_HrioCamr: Annotated[tuple[Window, ...], AtMost(200)]
    DtRef: t.Date
    DtHrLDL: t.DateTime


class LDL0023E(ErrorForm):
    """LDL0023, refused."""

    senders = (Role.HOUSE,)
    request = LDL0023


class LDL0024(Message):
    """Tells a bank which hours changed."""

    senders = (Role.HOUSE,)
    summary = "the timetable of {DtRef} has changed"
    paired_by = ("DtRef",)
    own_numbers = ("NumCtrlLDL",)

    NumCtrlLDL: t.ControleIF
    ISPBLDL: t.ISPB
    CodProdt: t.CodProdt | None = None
    Grupo_LDL0024_HrioCamr: tuple[Window, ...]
    DtRef: t.Date
    DtHrLDL: t.DateTime


class LDL0028(Message):
    """The house has opened."""

    senders = (Role.HOUSE,)
    summary = "the house is open"
    paired_by = ("DtMovto",)

    ISPBLDL: t.ISPB
    CodProdt: t.CodProdt | None = None
    DtHrLDL: t.DateTime
    DtMovto: t.Date


class LDL0029(Message):
    """The house has closed."""

    senders = (Role.HOUSE,)
    summary = "the house is closed"
    paired_by = ("DtMovto",)

    ISPBLDL: t.ISPB
    CodProdt: t.CodProdt | None = None
    DtHrLDL: t.DateTime
    DtMovto: t.Date
