"""Messages that every participant exchanges."""

from schemas import types as t
from schemas.model import ErrorForm, Message


class GEN0001(Message):
    """Asks for an echo."""

    is_request = True

    ISPBEmissor: t.ISPB
    ISPBDestinatario: t.ISPB
    MsgECO: t.MsgECO


class GEN0001R1(Message):
    """The echo."""

    ISPBEmissor: t.ISPB
    ISPBDestinatario: t.ISPB
    MsgECO: t.MsgECO


class GEN0001E(ErrorForm):
    """GEN0001, refused."""

    request = GEN0001


class GEN0004(Message):
    """Reports a message that could not be taken in."""

    is_error = True

    ErroGEN: t.CodErro
    ISPBEmissor: t.ISPB
    ISPBDestinatario: t.ISPB
    NumMQ: t.NumMQ | None = None
    NUOpOr: t.NUOp | None = None
    NumProtSTAOr: t.NumProtSTA | None = None
    Hist: t.Historico | None = None
    DtHrPart: t.DateTime
