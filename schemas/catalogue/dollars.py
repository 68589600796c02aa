"""Settling net results in dollars. The money itself moves between correspondent banks."""

from schemas import types as t
from schemas.model import ErrorForm, Group, Message, Role


class BMC0101(Message):
    """Tells a bank what it owes in dollars, and where to pay."""

    senders = (Role.HOUSE,)
    summary = "{TpInf}: you pay US$ {VlrME} on {DtLiquid}"
    paired_by = ("DtLiquid", "TpInf")
    own_numbers = ("NumCtrlBMC", "NumRefSWIFTBMC")

    NumCtrlBMC: t.ControleIF
    ISPBIF: t.ISPB
    DtLiquid: t.Date
    CodMoeda: t.CodMoeda
    VlrME: t.Valor
    CodSWIFTBcoCorrespBMC: t.CodSwift
    NumRefSWIFTBMC: t.NumRefSwift
    NumCtBcoCorrespBMC: t.CtCorresp
    TpInf: t.TpInf
    DtMovto: t.Date


class BMC0102(Message):
    """A bank acknowledges its dollar debit."""

    senders = (Role.BANK,)
    is_request = True
    summary = "acknowledges its dollar debit"

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    NumCtrlBMCOr: t.ControleIF
    DtMovto: t.Date


class BMC0102R1(Message):
    """Acknowledges the bank's acknowledgement."""

    senders = (Role.HOUSE,)
    summary = "acknowledgement received"

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    DtHrBMC: t.DateTime
    DtMovto: t.Date


class BMC0102E(ErrorForm):
    """BMC0102, refused."""

    senders = (Role.HOUSE,)
    request = BMC0102


class BMC0103(Message):
    """Tells a bank that its dollars were paid."""

    senders = (Role.HOUSE,)
    summary = "US$ {VlrME} was sent to you"
    paired_by = ("DtLiquid",)
    own_numbers = ("NumCtrlBMC", "NumRefSWIFTBMC")

    NumCtrlBMC: t.ControleIF
    ISPBIF: t.ISPB
    NumRefSWIFTBMC: t.NumRefSwift
    DtLiquid: t.Date
    CodMoeda: t.CodMoeda
    VlrME: t.Valor
    CodSWIFTIF: t.CodSwift
    NumCtBcoCorrespIF: t.CtCorresp
    DtMovto: t.Date


class BMC0111(Message):
    """Tells a bank of a trade with it that covers a failed payment."""

    senders = (Role.HOUSE,)
    summary = "a trade with you of US$ {VlrME} for R$ {VlrMN}"
    paired_by = ("DtLiquid", "TpReqBMC")
    own_numbers = ("NumCtrlBMC", "NumRefSWIFTBMC")

    NumCtrlBMC: t.ControleIF
    ISPBIF: t.ISPB
    NumRefSWIFTBMC: t.NumRefSwift
    CodSWIFTBcoCorrespBMC: t.CodSwift
    NumCtBcoCorrespBMC: t.CtCorresp
    TpReqBMC: t.TpReqBMC
    CodPcaIFCompra: t.CodPraca
    CodPcaIFVenda: t.CodPraca
    DtLiquid: t.Date
    CodMoeda: t.CodMoeda
    TaxCamNegcd: t.TaxOpcao
    VlrMN: t.Valor
    VlrME: t.Valor
    DtMovto: t.Date


class CollateralUse(Group):
    DtLiquid: t.Date
    CodMoedaSldDevdr: t.CodMoeda
    CodMoeda: t.CodMoeda
    VlrTot: t.Valor


class BMC0253(Message):
    """A bank asks to pay a debit from its cash collateral."""

    senders = (Role.BANK,)
    is_request = True
    summary = "asks to pay from its collateral"

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    Grupo_BMC0253_MoedaDepositada: tuple[CollateralUse, ...]
    DtMovto: t.Date


class CollateralUseAnswer(Group):
    DtLiquid: t.Date
    CodMoedaSldDevdr: t.CodMoeda
    CodMoeda: t.CodMoeda
    VlrTot: t.Valor
    SitReqBMC: t.SitActe
    MotvSitBMC: t.Descricao | None = None
    NumCtrlBMC: t.ControleIF | None = None


class BMC0253R1(Message):
    """Grants or denies each use of collateral."""

    senders = (Role.HOUSE,)
    summary = "the decision on paying from collateral"
    own_numbers = ("NumCtrlBMC",)

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    Grupo_BMC0253R1_MoedaDepositada: tuple[CollateralUseAnswer, ...]
    DtHrSit: t.DateTime
    DtMovto: t.Date


class BMC0253E(ErrorForm):
    """BMC0253, refused."""

    senders = (Role.HOUSE,)
    request = BMC0253
