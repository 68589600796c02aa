"""A bank takes collateral back, or pays a debit with it."""

from typing import Annotated

from schemas import types as t
from schemas.model import AtMost, ErrorForm, Group, Message, Role


class WantedBond(Group):
    IdentdTitSEL: t.IdentdTitSEL
    CtCed: t.CtSEL
    CtCes: t.CtSEL
    QtdTit: t.QtdTit
    QtdMinTit: t.Qtd
    PU: t.PU | None = None
    ChASEL: t.OpSEL | None = None


class WantedPrivateBond(Group):
    SubTpAtv: t.SubTpAtv
    NumOpCTP: t.NumOpCETIP
    IdentdPartCamr: t.IdentdPartCamr
    IdentdCtrapartCamr: t.IdentdPartCamr
    PUAquis: t.PU | None = None
    DtAquis: t.Date | None = None
    IdentdTitCTP: t.IdentdTitCETIP
    IdentdSistCTP: t.IdentdSistCETIP
    EmissorActtCTP: t.EmissorAcCETIP
    TaxCTP: t.TaxCETIP | None = None
    FIRCTP: t.FIRCETIP
    QtdCTP: t.QtdCTP
    QtdMinTitCTP: t.Qtd
    DtEmsCTP: t.Date


class WantedGuarantee(Group):
    CNPJEmissorFianc: t.CNPJ
    DtEmsFianc: t.Date
    VlrFaceFianc: t.Valor
    NumCtrlEmissorFianc: t.NumCtrlEmisFian | None = None


class WantedCurrency(Group):
    CodMoeda: t.CodMoeda
    VlrME: t.Valor
    VlrMinME: t.Valor | None = None


class WantedOther(Group):
    TpOtrAtv: t.TpOtrAtv
    IdentdOtrAtv: t.IdentdOtrAtv
    Qtd: t.Qtd | None = None
    QtdMin: t.Qtd | None = None
    Vlr: t.Valor | None = None
    VlrMin: t.Valor | None = None
    ISPBIFLiqdant: t.ISPB | None = None


class WantedAsset(Group):
    TpTitlar: t.TpTitlar
    CodTitlar: t.CodTitlar
    TpSubTitlar: t.TpTitlar | None = None
    CodSubTitlar: t.CodSubTitlar | None = None
    NumAtv: t.NumAtv | None = None
    DtVenc: t.Date | None = None
    FinlddCob: t.FinlddCob
    CodProdt: t.CodProdt | None = None
    NumCtrlReqIF: t.ControleIF
    Grupo_LDL1006_SEL: Annotated[tuple[WantedBond, ...], AtMost(1)] = ()
    Grupo_LDL1006_CTP: Annotated[tuple[WantedPrivateBond, ...], AtMost(1)] = ()
    Grupo_LDL1006_Fianc: Annotated[tuple[WantedGuarantee, ...], AtMost(1)] = ()
    Grupo_LDL1006_ME: Annotated[tuple[WantedCurrency, ...], AtMost(1)] = ()
    Grupo_LDL1006_Otr: Annotated[tuple[WantedOther, ...], AtMost(1)] = ()


class LDL1006(Message):
    """A bank asks to withdraw collateral, or confirms a BMC0253."""

    senders = (Role.BANK,)
    is_request = True
    summary = "asks to withdraw collateral"

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    ISPBLDL: t.ISPB
    CNPJEntRespons: t.CNPJ
    TpAtv: t.TpAtv
    TpReq: t.TpReq
    NumCtrlLDLOr: t.ControleIF | None = None
    Grupo_LDL1006_Atv: tuple[WantedAsset, ...]
    DtMovto: t.Date


class GrantedBond(Group):
    NumOpSEL: t.OpSEL | None = None
    QtdTit: t.QtdTit
    ChASEL: t.OpSEL | None = None


class GrantedPrivateBond(Group):
    NumOpCTP: t.NumOpCETIP | None = None
    QtdCTP: t.QtdCTP


class GrantedCurrency(Group):
    VlrME: t.Valor


class GrantedOther(Group):
    Qtd: t.Qtd | None = None
    Vlr: t.Valor | None = None


class GrantedAsset(Group):
    NumCtrlReqIF: t.ControleIF
    NumCtrlActeLDL: t.ControleIF
    SitRetir: t.SitAtv
    DtHrSit: t.DateTime
    Grupo_LDL1006R1_SEL: Annotated[tuple[GrantedBond, ...], AtMost(1)] = ()
    Grupo_LDL1006R1_CTP: Annotated[tuple[GrantedPrivateBond, ...], AtMost(1)] = ()
    Grupo_LDL1006R1_ME: Annotated[tuple[GrantedCurrency, ...], AtMost(1)] = ()
    Grupo_LDL1006R1_Otr: Annotated[tuple[GrantedOther, ...], AtMost(1)] = ()


class LDL1006R1(Message):
    """Grants or denies each withdrawal."""

    senders = (Role.HOUSE,)
    summary = "the decision on your withdrawal"
    own_numbers = ("NumCtrlLDL", "NumCtrlActeLDL")

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    ISPBLDL: t.ISPB
    CNPJEntRespons: t.CNPJ
    TpAtv: t.TpAtv
    NumCtrlLDL: t.ControleIF
    Grupo_LDL1006R1_Atv: tuple[GrantedAsset, ...]
    DtMovto: t.Date


class LDL1006E(ErrorForm):
    """LDL1006, refused."""

    senders = (Role.HOUSE,)
    request = LDL1006
