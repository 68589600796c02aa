"""The house calls for collateral, and reports on it."""

from typing import Annotated

from schemas import types as t
from schemas.model import AtMost, Group, Message, Role


class CalledCurrency(Group):
    CodMoeda: t.CodMoeda
    VlrCobrirME: t.Valor


class CalledCover(Group):
    TpTitlar: t.TpTitlar
    CodTitlar: t.CodTitlar
    TpSubTitlar: t.TpTitlar | None = None
    CodSubTitlar: t.CodSubTitlar | None = None
    VlrCobrir: t.Valor
    FinlddCob: t.FinlddCob
    CodProdt: t.CodProdt | None = None
    VlrMinEsp: t.Valor | None = None
    Grupo_LDL1001_ME: Annotated[tuple[CalledCurrency, ...], AtMost(1)] = ()


class LDL1001(Message):
    """Calls for collateral."""

    senders = (Role.HOUSE,)
    summary = "you must cover R$ {VlrTotCobrir}"
    paired_by = ("DtMovto",)
    own_numbers = ("NumCtrlLDL",)

    NumCtrlLDL: t.ControleIF
    ISPBLDL: t.ISPB
    ISPBIF: t.ISPB
    CNPJEntRespons: t.CNPJ
    VlrTotCobrir: t.Valor
    TpExiglddColat: t.TpExiglddColat | None = None
    Grupo_LDL1001_ColatCobrir: tuple[CalledCover, ...]
    DtHrLDL: t.DateTime
    DtMovto: t.Date


class MetCover(Group):
    TpTitlar: t.TpTitlar
    CodTitlar: t.CodTitlar
    TpSubTitlar: t.TpTitlar | None = None
    CodSubTitlar: t.CodSubTitlar | None = None
    FinlddCob: t.FinlddCob


class LDL1026(Message):
    """Says that a call for collateral is met."""

    senders = (Role.HOUSE,)
    summary = "your call for collateral is met"
    paired_by = ("DtMovto",)
    own_numbers = ("NumCtrlLDL",)

    NumCtrlLDL: t.ControleIF
    NumCtrlLDLOr: t.ControleIF | None = None
    ISPBLDL: t.ISPB
    ISPBIF: t.ISPB
    CNPJEntRespons: t.CNPJ
    Grupo_LDL1026_ExiglddColat: tuple[MetCover, ...]
    DtHrLDL: t.DateTime
    DtMovto: t.Date


class LDL1027(Message):
    """Says how a deposit or a withdrawal of collateral ended."""

    senders = (Role.HOUSE,)
    summary = "your request {NumCtrlIFOr} now has status {SitMovtcAtv}"
    paired_by = ("NumCtrlIFOr",)
    own_numbers = ("NumCtrlLDL",)

    NumCtrlLDL: t.ControleIF
    ISPBIF: t.ISPB
    ISPBLDL: t.ISPB
    CNPJEntRespons: t.CNPJ
    NumOpSEL: t.OpSEL | None = None
    NumCtrlIFOr: t.ControleIF
    NumAtv: t.NumAtv | None = None
    SitMovtcAtv: t.SitAtv
    DtHrSit: t.DateTime
    DtMovto: t.Date


class Investment(Group):
    DtIni: t.Date
    DtFim: t.Date
    CodMoeda: t.CodMoeda
    VlrInvestd: t.Valor
    TaxAnoInvestmto: t.Percentual
    VlrJuros: t.Valor
    NomBcoCorrespBMC: t.Nome
    SitActe: t.SitActe


class BMC0251(Message):
    """Tells a bank how its currency was invested. This house invests none."""

    senders = (Role.HOUSE,)
    summary = "how your currency was invested"
    paired_by = ("DtMovto",)
    own_numbers = ("NumCtrlBMC",)

    NumCtrlBMC: t.ControleIF
    ISPBIF: t.ISPB
    Grupo_BMC0251_Investmto: tuple[Investment, ...]
    DtMovto: t.Date
