"""What a bank can ask the house about its own trades, balances, limits and collateral."""

from typing import Annotated

from schemas import types as t
from schemas.model import AtMost, ErrorForm, Group, Message, Role


class ContractedTrade(Group):
    NumCtrlBMCContrd: t.ControleIF
    VlrMN: t.Valor
    VlrME: t.Valor
    TaxCam: t.TaxaCambio
    ISPBIFCtrapart: t.ISPB
    TpOpCAM: t.TpOpCAM


class ContractedDate(Group):
    CodMoeda: t.CodMoeda
    DtLiquid: t.Date
    Grupo_BMC0004_OpInterbanc: tuple[ContractedTrade, ...]
    VlrTotCompraMN: t.Valor
    VlrTotCompraME: t.Valor
    VlrTotVendaMN: t.Valor
    VlrTotVendaME: t.Valor


class BMC0004(Message):
    """Lists the trades contracted with a bank that day."""

    senders = (Role.HOUSE,)
    summary = "your trades of the day"
    paired_by = ("DtMovto",)
    own_numbers = ("NumCtrlBMC",)

    NumCtrlBMC: t.ControleIF
    ISPBIF: t.ISPB
    Grupo_BMC0004_OpContrd: tuple[ContractedDate, ...] = ()
    DtMovto: t.Date


class BMC0201(Message):
    """A bank asks for its balances, by settlement date."""

    senders = (Role.BANK,)
    is_request = True
    is_query = True
    summary = "asks for its balances"

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    DtIni: t.Date
    DtFim: t.Date | None = None
    DtMovto: t.Date


class Balance(Group):
    DtLiquid: t.Date
    VlrMN: t.Valor
    TpDeb_CredMN: t.TpDebCred
    CodMoeda: t.CodMoeda
    VlrME: t.Valor
    TpDeb_CredME: t.TpDebCred


class BMC0201R1(Message):
    """The bank's balances."""

    senders = (Role.HOUSE,)
    summary = "your balances"

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    Grupo_BMC0201R1_Sld: Annotated[tuple[Balance, ...], AtMost(200)] = ()
    DtMovto: t.Date


class BMC0201E(ErrorForm):
    """BMC0201, refused."""

    senders = (Role.HOUSE,)
    request = BMC0201


class BMC0205(Message):
    """A bank asks for one of its trades, or those of a day."""

    senders = (Role.BANK,)
    is_request = True
    is_query = True
    summary = "asks for its trades"

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    NumCtrlBMCOr: t.ControleIF | None = None
    ChACAM: t.ControleIF | None = None
    SitLancBMC: t.SitLancBMC | None = None
    DtLiquid: t.Date | None = None
    DtContr: t.Date | None = None
    DtMovto: t.Date


class ListedTrade(Group):
    NumCtrlBMC: t.ControleIF
    ChACAM: t.ControleIF
    DtLiquid: t.Date
    TpOpCAM: t.TpOpCAM
    CodMoeda: t.CodMoeda
    VlrME: t.Valor
    TaxCam: t.TaxaCambio
    VlrMN: t.Valor
    SitLancBMC: t.SitLancBMC
    DtHrSit: t.DateTime


class BMC0205R1(Message):
    """The bank's trades."""

    senders = (Role.HOUSE,)
    summary = "your trades of {DtContr}"

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    DtContr: t.Date
    Grupo_BMC0205R1_OpInterbanc: Annotated[tuple[ListedTrade, ...], AtMost(200)] = ()
    DtMovto: t.Date


class BMC0205E(ErrorForm):
    """BMC0205, refused."""

    senders = (Role.HOUSE,)
    request = BMC0205


class BMC0206(Message):
    """A bank asks for its limits and their use."""

    senders = (Role.BANK,)
    is_request = True
    is_query = True
    summary = "asks for its limits"

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    DtMovto: t.Date


class LimitUse(Group):
    TpLimBMC: t.TpLimBMC
    VlrLimME: t.Valor
    SldUtzME: t.Valor | None = None
    PercRscAdcl: t.Percentual | None = None


class LimitsOfDate(Group):
    CodMoeda: t.CodMoeda
    DtLiquid: t.Date
    Grupo_BMC0206R1_LimUtz: Annotated[tuple[LimitUse, ...], AtMost(200)]


class BMC0206R1(Message):
    """The bank's limits."""

    senders = (Role.HOUSE,)
    summary = "your limits"

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    Grupo_BMC0206R1_LimME: Annotated[tuple[LimitsOfDate, ...], AtMost(200)] = ()
    DtMovto: t.Date


class BMC0206E(ErrorForm):
    """BMC0206, refused."""

    senders = (Role.HOUSE,)
    request = BMC0206


class BMC0250(Message):
    """A bank asks how much of its collateral is in use."""

    senders = (Role.BANK,)
    is_request = True
    is_query = True
    summary = "asks about its collateral"

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    CodMoeda: t.CodMoeda
    DtLiquid: t.Date | None = None
    DtMovto: t.Date


class Cover(Group):
    TpCob: t.TpCobertura
    VlrUtz: t.Valor


class CoverOfDate(Group):
    DtLiquid: t.Date
    Grupo_BMC0250R1_TpCob: Annotated[tuple[Cover, ...], AtMost(200)] = ()


class BMC0250R1(Message):
    """The collateral in use, by date and kind of cover."""

    senders = (Role.HOUSE,)
    summary = "{VlrTotUtz} of your collateral is in use"
    own_numbers = ("NumCtrlBMC",)

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    NumCtrlBMC: t.ControleIF
    CodMoeda: t.CodMoeda
    VlrTotUtz: t.Valor
    Grupo_BMC0250R1_DtLiquid: Annotated[tuple[CoverOfDate, ...], AtMost(200)] = ()
    DtMovto: t.Date


class BMC0250E(ErrorForm):
    """BMC0250, refused."""

    senders = (Role.HOUSE,)
    request = BMC0250
