"""Banco Central's routine notices, and certificates."""

from schemas import types as t
from schemas.model import ErrorForm, Group, Message, Role


class GEN0005(Message):
    """An administrative notice."""

    senders = (Role.CENTRAL_BANK,)
    summary = "a notice: {TxtComncd}"

    ISPBEmissor: t.ISPB
    CodGrpServc: t.CodGrpServc | None = None
    TxtComncd: t.TxtComncd
    DtHrPart: t.DateTime
    DtMovto: t.Date


class GEN0006(Message):
    """Activates a certificate of the sender's, which ends its previous one in that domain."""

    senders = (Role.BANK, Role.HOUSE)
    is_request = True
    summary = "activates certificate {CertifAtv}"
    paired_by = ("DomSist", "CertifAtv")

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    CodCertifrAtv: t.CodCertifr
    CertifAtv: t.CertifSerie
    Hist: t.Historico | None = None
    DtMovto: t.Date


class GEN0006R1(Message):
    """The certificate is active."""

    senders = (Role.CENTRAL_BANK,)
    summary = "the certificate is active"

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    DtHrBC: t.DateTime
    DtMovto: t.Date


class GEN0006E(ErrorForm):
    """GEN0006, refused."""

    senders = (Role.CENTRAL_BANK,)
    request = GEN0006


class GEN0007(Message):
    """Tells everyone of a participant's new certificate."""

    senders = (Role.CENTRAL_BANK,)
    summary = "{ISPBIFCertif} now uses certificate {CertifAtv}"

    ISPBIFCertif: t.ISPB
    CertifDig: t.CertifDig
    CodCertifrAtv: t.CodCertifr
    CertifAtv: t.CertifSerie
    DtHrBC: t.DateTime
    DtMovto: t.Date


class GEN0008(Message):
    """Asks for a participant's active certificate."""

    senders = (Role.BANK, Role.HOUSE)
    is_request = True
    is_query = True
    summary = "asks for the certificate of {ISPBIFCertif}"
    paired_by = ("DomSist", "ISPBIFCertif")

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    ISPBIFCertif: t.ISPB
    DtMovto: t.Date


class GEN0008R1(Message):
    """The certificate."""

    senders = (Role.CENTRAL_BANK,)
    summary = "the certificate of {ISPBIFCertif}"

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    ISPBIFCertif: t.ISPB
    CertifDig: t.CertifDig
    DtHrBC: t.DateTime | None = None
    DtMovto: t.Date


class GEN0008E(ErrorForm):
    """GEN0008, refused."""

    senders = (Role.CENTRAL_BANK,)
    request = GEN0008


class GEN0018(Message):
    """Tells everyone of Banco Central's next certificate."""

    senders = (Role.CENTRAL_BANK,)
    summary = "Banco Central uses certificate {CertifAtv} from {DtAtvcCertif}"

    CertifDig: t.CertifDig
    CodCertifrAtv: t.CodCertifr
    CertifAtv: t.CertifSerie
    DtAtvcCertif: t.Date
    Hist: t.Historico | None = None
    DtHrBC: t.DateTime
    DtMovto: t.Date


class ChangedWindow(Group):
    CodGrd: t.CodGrd
    DtHrAbert: t.DateTime
    DtHrFcht: t.DateTime
    TpHrio: t.TpHrio


class GEN0021(Message):
    """Tells everyone which of Banco Central's hours changed."""

    senders = (Role.CENTRAL_BANK,)
    summary = "the hours of {DtRef} have changed"

    ISPBPrestd: t.ISPB
    CodProdt: t.CodProdt | None = None
    Grupo_GEN0021_GrdHrio: tuple[ChangedWindow, ...]
    DtRef: t.Date
    DtHrPrestd: t.DateTime
    DtMovto: t.Date
