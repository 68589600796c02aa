"""Cash that moves outside the net results: collateral, fines and costs."""

from schemas import types as t
from schemas.model import ErrorForm, Group, Message, Role


class Charge(Group):
    NumCtrlCamr: t.ControleIF | None = None
    IdentdCobrRepCamr: t.IdentdCobrRep
    VlrLancFinanc: t.Valor


class RequestedDeposit(Group):
    CNPJNLiqdant: t.CNPJ
    IdentdPartCamr: t.IdentdPartCamr | None = None
    VlrNLiqdant: t.Valor
    NumCtrlActeLDLOr: t.ControleIF | None = None
    NumCtrlReqIFOr: t.ControleIF | None = None
    Grupo_LDL0013_Camr: tuple[Charge, ...] = ()


class LDL0013(Message):
    """Asks a bank for a deposit."""

    senders = (Role.HOUSE,)
    summary = "please deposit R$ {VlrLanc} on {DtDep}"
    paired_by = ("DtDep",)
    own_numbers = ("NumCtrlLDL",)

    NumCtrlLDL: t.ControleIF
    ISPBLDL: t.ISPB
    ISPBIF: t.ISPB
    DtDep: t.Date
    VlrLanc: t.Valor
    Grupo_LDL0013_Dep: tuple[RequestedDeposit, ...]
    DtHrLDL: t.DateTime
    DtMovto: t.Date


class BMC0252(Message):
    """Breaks down the LDL0013 that has the same control number."""

    senders = (Role.HOUSE,)
    summary = "what makes up the deposit of R$ {VlrTot}"
    paired_by = ("DtMovto",)
    own_numbers = ("NumCtrlBMC",)

    NumCtrlBMC: t.ControleIF
    ISPBIF: t.ISPB
    TpDep: t.TpDep
    VlrTot: t.Valor
    VlrDifTax: t.Valor
    VlrGar: t.Valor
    VlrCstCorresp: t.Valor
    VlrCstCamr: t.Valor
    DtMovto: t.Date


class DepositLine(Group):
    CNPJNLiqdant: t.CNPJ
    IdentdPartCamr: t.IdentdPartCamr | None = None
    VlrNLiqdant: t.Valor
    NumCtrlActeLDLOr: t.ControleIF | None = None
    NumCtrlReqIFOr: t.ControleIF | None = None


class LDL0014(Message):
    """A bank makes the deposit."""

    senders = (Role.BANK,)
    is_request = True
    summary = "deposits R$ {VlrLanc}"

    NumCtrlIF: t.ControleIF
    NumCtrlLDLOr: t.ControleIF
    ISPBIF: t.ISPB
    ISPBLDL: t.ISPB
    VlrLanc: t.Valor
    Grupo_LDL0014_Dep: tuple[DepositLine, ...]
    DtMovto: t.Date


class LDL0014R1(Message):
    """Tells the bank how its deposit stands."""

    senders = (Role.CENTRAL_BANK,)
    summary = "your deposit is {SitLancLDL}"

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    NumCtrlSTR: t.Controle
    SitLancLDL: t.SitLancLDL
    DtHrSit: t.DateTime
    DtMovto: t.Date


class ReceivedDeposit(Group):
    CNPJNLiqdant: t.CNPJ
    IdentdPartCamr: t.IdentdPartCamr | None = None
    VlrNLiqdant: t.Valor
    NumCtrlActeLDLOr: t.ControleIF | None = None


class LDL0014R2(Message):
    """Tells the house that a bank deposited."""

    senders = (Role.CENTRAL_BANK,)
    summary = "{ISPBIF} deposited R$ {VlrLanc}"

    NumCtrlSTR: t.Controle
    DtHrBC: t.DateTime
    NumCtrlLDLOr: t.ControleIF
    ISPBIF: t.ISPB
    ISPBLDL: t.ISPB
    VlrLanc: t.Valor
    Grupo_LDL0014R2_Dep: tuple[ReceivedDeposit, ...]
    DtMovto: t.Date


class LDL0014E(ErrorForm):
    """LDL0014, refused."""

    senders = (Role.CENTRAL_BANK,)
    request = LDL0014


class MovementDetail(Group):
    NumCtrlCamr: t.ControleIF | None = None
    IdentdCobrRepCamr: t.IdentdCobrRep


class Movement(Group):
    CNPJNLiqdant: t.CNPJ
    IdentdPartCamr: t.IdentdPartCamr | None = None
    VlrNLiqdant: t.Valor
    NumCtrlActeLDLOr: t.ControleIF | None = None
    NumCtrlReqIFOr: t.ControleIF | None = None
    TpMovtc: t.TpMovtc
    CodProdt: t.CodProdt | None = None
    Hist: t.Historico | None = None
    Grupo_LDL0015_Camr: tuple[MovementDetail, ...] = ()


class LDL0015(Message):
    """The house pays out collateral or a refund."""

    senders = (Role.HOUSE,)
    is_request = True
    summary = "releases R$ {VlrLanc} to {ISPBIF}"
    paired_by = ("ISPBIF", "DtMovto")
    own_numbers = ("NumCtrlLDL",)

    NumCtrlLDL: t.ControleIF
    ISPBLDL: t.ISPB
    ISPBIF: t.ISPB
    VlrLanc: t.Valor
    Grupo_LDL0015_Movtc: tuple[Movement, ...]
    DtMovto: t.Date


class LDL0015R1(Message):
    """Tells the house how its pay-out stands."""

    senders = (Role.CENTRAL_BANK,)
    summary = "your payment is {SitLancLDL}"

    NumCtrlLDL: t.ControleIF
    ISPBLDL: t.ISPB
    NumCtrlSTR: t.Controle
    SitLancLDL: t.SitLancLDL
    DtHrSit: t.DateTime
    DtMovto: t.Date


class ReceivedMovement(Group):
    CNPJNLiqdant: t.CNPJ
    IdentdPartCamr: t.IdentdPartCamr | None = None
    VlrNLiqdant: t.Valor
    NumCtrlActeLDLOr: t.ControleIF | None = None
    NumCtrlReqIFOr: t.ControleIF | None = None
    TpMovtc: t.TpMovtc
    CodProdt: t.CodProdt | None = None
    Hist: t.Historico | None = None
    Grupo_LDL0015R2_Camr: tuple[MovementDetail, ...] = ()


class LDL0015R2(Message):
    """Tells the bank that it was paid."""

    senders = (Role.CENTRAL_BANK,)
    summary = "the house released R$ {VlrLanc} to you"

    NumCtrlSTR: t.Controle
    DtHrBC: t.DateTime
    ISPBLDL: t.ISPB
    ISPBIF: t.ISPB
    VlrLanc: t.Valor
    Grupo_LDL0015R2_Movtc: tuple[ReceivedMovement, ...]
    DtMovto: t.Date


class LDL0015E(ErrorForm):
    """LDL0015, refused."""

    senders = (Role.CENTRAL_BANK,)
    request = LDL0015


class Cost(Group):
    IdentcCstBMC: t.IdentcCstBMC
    VlrCstBMC: t.Valor


class BMC0112(Message):
    """States a bank's costs for a period."""

    senders = (Role.HOUSE,)
    summary = "your costs are R$ {VlrTotCstBMC}"
    paired_by = ("DtMovto",)
    own_numbers = ("NumCtrlBMC",)

    NumCtrlBMC: t.ControleIF
    ISPBIF: t.ISPB
    DtIni: t.Date
    DtFim: t.Date
    VlrTotCstBMC: t.Valor
    Grupo_BMC0112_Cst: tuple[Cost, ...]
    DtHrBMC: t.DateTime
    DtMovto: t.Date
