"""Messages that every participant exchanges."""

from schemas import types as t
from schemas.model import ErrorForm, Message, Role


class GEN0001(Message):
    """Asks for an echo."""

    is_request = True
    summary = "asks for an echo"
    paired_by = ()

    ISPBEmissor: t.ISPB
    ISPBDestinatario: t.ISPB
    MsgECO: t.MsgECO


class GEN0001R1(Message):
    """The echo."""

    summary = "the echo"

    ISPBEmissor: t.ISPB
    ISPBDestinatario: t.ISPB
    MsgECO: t.MsgECO


class GEN0001E(ErrorForm):
    """GEN0001, refused."""

    request = GEN0001


class GEN0004(Message):
    """Reports a message that could not be taken in."""

    is_error = True
    summary = "{ErroGEN}: {Hist}"
    paired_by = ("NUOpOr",)

    ErroGEN: t.CodErro
    ISPBEmissor: t.ISPB
    ISPBDestinatario: t.ISPB
    NumMQ: t.NumMQ | None = None
    NUOpOr: t.NUOp | None = None
    NumProtSTAOr: t.NumProtSTA | None = None
    Hist: t.Historico | None = None
    DtHrPart: t.DateTime


class GEN0003(Message):
    """Asks which message the receiver last had from the sender."""

    senders = (Role.BANK, Role.HOUSE)
    is_request = True
    summary = "asks which message came last"
    paired_by = ()

    NumCtrlIF: t.ControleIF
    ISPBEmissor: t.ISPB
    ISPBDestinatario: t.ISPB


class GEN0003R1(Message):
    """That message's NUOp and time."""

    senders = (Role.HOUSE, Role.CENTRAL_BANK)
    summary = "your last message was {NumUltOp}"

    NumCtrlIF: t.ControleIF
    ISPBEmissor: t.ISPB
    ISPBDestinatario: t.ISPB
    NumUltOp: t.NUOp
    DtHrUltMsg: t.DateTime
    DtHrPart: t.DateTime


class GEN0003E(ErrorForm):
    """GEN0003, refused."""

    senders = (Role.HOUSE, Role.CENTRAL_BANK)
    request = GEN0003


class GEN0012(Message):
    """Asks for a copy of a message."""

    senders = (Role.BANK, Role.HOUSE)
    is_request = True
    summary = "asks for a copy"
    paired_by = ("DtMovto",)

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    ISPBDestinatario: t.ISPB
    TpTransm: t.TpTransm
    NumCtrlSistOr: t.ControleIF | None = None
    NUOpOr: t.NUOp | None = None
    DtMovto: t.Date


class GEN0012R1(Message):
    """Brings the copy, in USERMSG."""

    senders = (Role.HOUSE, Role.CENTRAL_BANK)
    has_user_text = True
    summary = "the copy"

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    IdentdArq: t.IdentdArq | None = None
    DtHrPart: t.DateTime
    DtMovto: t.Date


class GEN0012E(ErrorForm):
    """GEN0012, refused."""

    senders = (Role.HOUSE, Role.CENTRAL_BANK)
    request = GEN0012
