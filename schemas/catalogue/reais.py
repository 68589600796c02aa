"""Settling net results in reais, through Banco Central's STR."""

from typing import Annotated

from schemas import types as t
from schemas.model import AtMost, ErrorForm, Group, Message, Role


class ResultLine(Group):
    CNPJNLiqdant: t.CNPJ
    IdentdPartCamr: t.IdentdPartCamr | None = None
    VlrResultLiqdNLiqdant: t.Valor


class LDL0001(Message):
    """Tells a bank its net result in reais."""

    senders = (Role.HOUSE,)
    summary = "{TpInf}: you {TpDeb_Cred} R$ {VlrLanc} on {DtLiquid}"
    paired_by = ("DtLiquid", "TpInf")
    own_numbers = ("NumCtrlLDL",)

    NumCtrlLDL: t.ControleIF
    ISPBLDL: t.ISPB
    ISPBIF: t.ISPB
    TpInf: t.TpInf
    DtLiquid: t.Date
    VlrLanc: t.Valor
    TpDeb_Cred: t.TpDebCred
    Grupo_LDL0001_ResultLiqd: tuple[ResultLine, ...] = ()
    DtHrLDL: t.DateTime
    DtMovto: t.Date


class ReportedResult(Group):
    ISPBPart: t.ISPB
    VlrLanc: t.Valor
    TpDeb_Cred: t.TpDebCred


class LDL0002(Message):
    """The house reports the net results to Banco Central."""

    senders = (Role.HOUSE,)
    is_request = True
    summary = "the net results of {DtLiquid}"
    paired_by = ("DtLiquid",)
    own_numbers = ("NumCtrlLDL",)

    NumCtrlLDL: t.ControleIF
    ISPBLDL: t.ISPB
    NumSeqCicloLiquid: t.NumSeqInf | None = None
    CodProdt: t.CodProdt | None = None
    DtLiquid: t.Date
    CodGrd: t.CodGrd | None = None
    Grupo_LDL0002_ResultLiqd: tuple[ReportedResult, ...]
    DtHrLDL: t.DateTime
    DtMovto: t.Date


class LDL0002R1(Message):
    """Acknowledges the house's report."""

    senders = (Role.CENTRAL_BANK,)
    summary = "results received"

    NumCtrlLDL: t.ControleIF
    ISPBLDL: t.ISPB
    DtHrBC: t.DateTime
    DtMovto: t.Date


class LDL0002E(ErrorForm):
    """LDL0002, refused."""

    senders = (Role.CENTRAL_BANK,)
    request = LDL0002


class ConfirmedLine(Group):
    CNPJNLiqdant: t.CNPJ
    IdentdPartCamr: t.IdentdPartCamr | None = None
    VlrResultLiqdNLiqdant: t.Valor
    TpConf_Divg: t.TpConfDivg


class LDL0003(Message):
    """A bank confirms or disputes its net result."""

    senders = (Role.BANK,)
    is_request = True
    summary = "recognises R$ {VlrLanc} to {TpDeb_Cred}"

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    NumCtrlLDLOr: t.ControleIF
    ISPBLDL: t.ISPB
    DtLiquid: t.Date
    VlrLanc: t.Valor
    TpDeb_Cred: t.TpDebCred
    Grupo_LDL0003_ResultLiqd: tuple[ConfirmedLine, ...] = ()
    DtHrIF: t.DateTime
    DtMovto: t.Date


class LDL0003R1(Message):
    """Acknowledges the confirmation or dispute."""

    senders = (Role.HOUSE,)
    summary = "answer received"

    NumCtrlIF: t.ControleIF
    ISPBLDL: t.ISPB
    DtHrLDL: t.DateTime
    DtMovto: t.Date


class LDL0003E(ErrorForm):
    """LDL0003, refused."""

    senders = (Role.HOUSE,)
    request = LDL0003


class LDL0004(Message):
    """A debtor pays the house."""

    senders = (Role.BANK,)
    is_request = True
    summary = "pays R$ {VlrLanc} to the house"

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    NumCtrlLDLOr: t.ControleIF
    ISPBLDL: t.ISPB
    VlrLanc: t.Valor
    Grupo_LDL0004_ResultLiqd: tuple[ResultLine, ...]
    DtMovto: t.Date


class LDL0004R1(Message):
    """Tells the debtor how its payment stands."""

    senders = (Role.CENTRAL_BANK,)
    summary = "your payment is {SitLancLDL}"

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    NumCtrlSTR: t.Controle
    SitLancLDL: t.SitLancLDL
    DtHrSit: t.DateTime
    DtMovto: t.Date


class LDL0004R2(Message):
    """Tells the house that a debtor paid."""

    senders = (Role.CENTRAL_BANK,)
    summary = "{ISPBIF} paid R$ {VlrLanc}"

    NumCtrlLDLOr: t.ControleIF
    ISPBIF: t.ISPB
    NumCtrlSTR: t.Controle
    DtHrBC: t.DateTime
    ISPBLDL: t.ISPB
    VlrLanc: t.Valor
    Grupo_LDL0004R2_ResultLiqd: tuple[ResultLine, ...]
    DtMovto: t.Date


class LDL0004E(ErrorForm):
    """LDL0004, refused."""

    senders = (Role.CENTRAL_BANK,)
    request = LDL0004


class LDL0005(Message):
    """The house pays a creditor."""

    senders = (Role.HOUSE,)
    is_request = True
    summary = "pays R$ {VlrLanc} to {ISPBIFCredtd}"
    paired_by = ("ISPBIFCredtd", "DtMovto")
    own_numbers = ("NumCtrlLDL",)

    NumCtrlLDL: t.ControleIF
    ISPBLDL: t.ISPB
    NumCtrlLDLOr: t.ControleIF | None = None
    ISPBIFCredtd: t.ISPB
    VlrLanc: t.Valor
    Grupo_LDL0005_ResultLiqd: tuple[ResultLine, ...]
    DtMovto: t.Date


class LDL0005R1(Message):
    """Tells the house how its payment stands."""

    senders = (Role.CENTRAL_BANK,)
    summary = "your payment is {SitLancLDL}"

    NumCtrlLDL: t.ControleIF
    ISPBLDL: t.ISPB
    NumCtrlSTR: t.Controle
    SitLancLDL: t.SitLancLDL
    DtHrSit: t.DateTime
    DtMovto: t.Date


class LDL0005R2(Message):
    """Tells the creditor that it was paid."""

    senders = (Role.CENTRAL_BANK,)
    summary = "the house paid you R$ {VlrLanc}"

    NumCtrlSTR: t.Controle
    ISPBIFCredtd: t.ISPB
    DtHrBC: t.DateTime
    NumCtrlLDLOr: t.ControleIF | None = None
    ISPBLDL: t.ISPB
    VlrLanc: t.Valor
    Grupo_LDL0005R2_ResultLiqd: tuple[ResultLine, ...]
    DtMovto: t.Date


class LDL0005E(ErrorForm):
    """LDL0005, refused."""

    senders = (Role.CENTRAL_BANK,)
    request = LDL0005


class ReturnedLine(Group):
    CNPJNLiqdant: t.CNPJ
    IdentdPartCamr: t.IdentdPartCamr | None = None
    VlrNLiqdant: t.Valor
    TpPgtoLDL: t.TpPgtoLDL | None = None
    TpMovtc: t.TpMovtc | None = None
    NumPgtoLDL: t.ControleIF | None = None
    Hist: t.Historico | None = None


class LDL0006(Message):
    """Returns a payment that was received in error."""

    senders = (Role.BANK, Role.HOUSE)
    is_request = True
    summary = "returns R$ {VlrLanc} to {ISPBIF_LDLCredtd}"
    paired_by = ("NumCtrlSTROr",)
    own_numbers = ("NumCtrlIF_LDL",)

    NumCtrlIF_LDL: t.ControleIF
    ISPBIF_LDLDebtd: t.ISPB
    ISPBIF_LDLCredtd: t.ISPB
    CodProdt: t.CodProdt | None = None
    NumCtrlSTROr: t.Controle
    VlrLanc: t.Valor
    Grupo_LDL0006_DevCred: tuple[ReturnedLine, ...] = ()
    DtMovto: t.Date


class LDL0006R1(Message):
    """Tells the sender how its return stands."""

    senders = (Role.CENTRAL_BANK,)
    summary = "your return is {SitLancSTR}"

    NumCtrlIF_LDL: t.ControleIF
    ISPBIF_LDLDebtd: t.ISPB
    NumCtrlSTR: t.Controle
    SitLancSTR: t.SitLancSTR
    DtHrSit: t.DateTime
    DtMovto: t.Date


class LDL0006R2(Message):
    """Tells the first payer that its money is back."""

    senders = (Role.CENTRAL_BANK,)
    summary = "{ISPBIF_LDLDebtd} returned R$ {VlrLanc}"

    NumCtrlSTR: t.Controle
    DtHrBC: t.DateTime
    ISPBIF_LDLDebtd: t.ISPB
    ISPBIF_LDLCredtd: t.ISPB
    CodProdt: t.CodProdt | None = None
    VlrLanc: t.Valor
    NumCtrlSTROr: t.Controle
    Grupo_LDL0006R2_DevCred: tuple[ReturnedLine, ...] = ()
    DtMovto: t.Date


class LDL0006E(ErrorForm):
    """LDL0006, refused."""

    senders = (Role.CENTRAL_BANK,)
    request = LDL0006


class LDL0026(Message):
    """A bank asks for its net result and what is left to pay."""

    senders = (Role.BANK,)
    is_request = True
    is_query = True
    summary = "asks for its net result of {DtLiquid}"

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    ISPBLDL: t.ISPB
    DtLiquid: t.Date
    DtMovto: t.Date


class RemainingLine(Group):
    CNPJNLiqdant: t.CNPJ
    IdentdPartCamr: t.IdentdPartCamr | None = None
    VlrResultLiqdNLiqdant: t.Valor
    TpDeb_CredNLiqdant: t.TpDebCred
    VlrRemnstNLiqdant: t.Valor | None = None
    TpDeb_CredRemnst: t.TpDebCred | None = None


class LDL0026R1(Message):
    """The bank's net result."""

    senders = (Role.HOUSE,)
    summary = "your net result of {DtLiquid}"

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    ISPBLDL: t.ISPB
    TpInf: t.TpInf
    DtHrLDL: t.DateTime
    DtLiquid: t.Date
    Grupo_LDL0026R1_ResultLiqd: Annotated[tuple[RemainingLine, ...], AtMost(200)] = ()
    DtMovto: t.Date


class LDL0026E(ErrorForm):
    """LDL0026, refused."""

    senders = (Role.HOUSE,)
    request = LDL0026
