"""The house stops for a while, and resumes."""

from schemas import types as t
from schemas.model import Message, Role


class LDL0030(Message):
    """Says that the house is interrupted."""

    senders = (Role.HOUSE,)
    summary = "the house is interrupted"
    paired_by = ("DtMovto",)

    ISPBLDL: t.ISPB
    CodProdt: t.CodProdt | None = None
    DtHrLDL: t.DateTime
    DtMovto: t.Date


class LDL0031(Message):
    """Says that an interruption is over."""

    senders = (Role.HOUSE,)
    summary = "the house has resumed"
    paired_by = ("DtMovto",)

    ISPBLDL: t.ISPB
    CodProdt: t.CodProdt | None = None
    DtHrLDL: t.DateTime
    DtMovto: t.Date
