"""A bank offers collateral, and delivers it."""

from typing import Annotated

from schemas import types as t
from schemas.model import AtMost, ErrorForm, Group, Message, Role


class OfferedBond(Group):
    IdentdTitSEL: t.IdentdTitSEL
    QtdTit: t.QtdTit


class OfferedPrivateBond(Group):
    SubTpAtv: t.SubTpAtv
    IdentdTitCTP: t.IdentdTitCETIP
    IdentdSistCTP: t.IdentdSistCETIP
    EmissorActtCTP: t.EmissorAcCETIP
    TaxCTP: t.TaxCETIP | None = None
    FIRCTP: t.FIRCETIP | None = None
    ExprTaxJuros: t.ExprTaxJuros | None = None
    CritCalcJuros: t.CritCalcJuros | None = None
    ParmFlutJuros: t.ParmFlutJurosCTP | None = None
    PercParmJurosCTP: t.PercJuros | None = None
    CodIndxCTP: t.CodIndexCETIP | None = None
    QtdCTP: t.QtdCTP
    VlrFinanc: t.Valor | None = None
    DtEmsCTP: t.Date


class OfferedGuarantee(Group):
    CNPJEmissorFianc: t.CNPJ
    DtEmsFianc: t.Date
    VlrFaceFianc: t.Valor
    NumCtrlEmissorFianc: t.NumCtrlEmisFian | None = None


class OfferedCurrency(Group):
    CodMoeda: t.CodMoeda
    VlrME: t.Valor


class OfferedOther(Group):
    TpOtrAtv: t.TpOtrAtv
    IdentdOtrAtv: t.IdentdOtrAtv
    Qtd: t.Qtd | None = None
    Vlr: t.Valor | None = None
    ISPBIFLiqdant: t.ISPB | None = None


class OfferedAsset(Group):
    TpTitlar: t.TpTitlar
    CodTitlar: t.CodTitlar
    TpSubTitlar: t.TpTitlar | None = None
    CodSubTitlar: t.CodSubTitlar | None = None
    DtVenc: t.Date | None = None
    FinlddCob: t.FinlddCob
    CodProdt: t.CodProdt | None = None
    NumCtrlReqIF: t.ControleIF
    Grupo_LDL1002_SEL: Annotated[tuple[OfferedBond, ...], AtMost(1)] = ()
    Grupo_LDL1002_CTP: Annotated[tuple[OfferedPrivateBond, ...], AtMost(1)] = ()
    Grupo_LDL1002_Fianc: Annotated[tuple[OfferedGuarantee, ...], AtMost(1)] = ()
    Grupo_LDL1002_ME: Annotated[tuple[OfferedCurrency, ...], AtMost(1)] = ()
    Grupo_LDL1002_Otr: Annotated[tuple[OfferedOther, ...], AtMost(1)] = ()


class LDL1002(Message):
    """A bank offers assets as collateral."""

    senders = (Role.BANK,)
    is_request = True
    summary = "offers collateral"

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    ISPBLDL: t.ISPB
    CNPJEntRespons: t.CNPJ
    TpAtv: t.TpAtv
    TpReq: t.TpReq
    NumCtrlLDLOr: t.ControleIF | None = None
    Grupo_LDL1002_Atv: tuple[OfferedAsset, ...]
    DtMovto: t.Date


class AcceptedCurrency(Group):
    CodMoeda: t.CodMoeda
    VlrME: t.Valor
    CodSWIFTBcoCorresp: t.CodSwift
    NumRefSWIFT: t.NumRefSwift
    CtCorrespCamr: t.CtCorresp


class AcceptedAsset(Group):
    TpTitlar: t.TpTitlar
    CodTitlar: t.CodTitlar
    TpSubTitlar: t.TpTitlar | None = None
    CodSubTitlar: t.CodSubTitlar | None = None
    VlrActo: t.Valor | None = None
    QtdActo: t.Qtd | None = None
    NumCtrlReqIF: t.ControleIF
    NumCtrlActeLDL: t.ControleIF | None = None
    SitActe: t.SitActe
    DtHrSit: t.DateTime
    Grupo_LDL1002R1_ME: Annotated[tuple[AcceptedCurrency, ...], AtMost(1)] = ()


class LDL1002R1(Message):
    """Accepts each asset, and says where dollars must go."""

    senders = (Role.HOUSE,)
    summary = "the decision on your offer of collateral"
    own_numbers = ("NumCtrlLDL", "NumCtrlActeLDL", "NumRefSWIFT")

    ISPBIF: t.ISPB
    ISPBLDL: t.ISPB
    CNPJEntRespons: t.CNPJ
    NumCtrlIF: t.ControleIF
    NumCtrlLDL: t.ControleIF
    Grupo_LDL1002R1_Atv: tuple[AcceptedAsset, ...]
    DtMovto: t.Date


class LDL1002E(ErrorForm):
    """LDL1002, refused."""

    senders = (Role.HOUSE,)
    request = LDL1002


class DeliveredBond(Group):
    NumOpSEL: t.OpSEL | None = None
    CtCed: t.CtSEL
    CtCes: t.CtSEL
    PU: t.PU | None = None
    ChASEL: t.OpSEL | None = None


class DeliveredPrivateBond(Group):
    NumOpCTP: t.NumOpCETIP
    IdentdPartCamr: t.IdentdPartCamr
    IdentdCtrapartCamr: t.IdentdPartCamr
    PUAquis: t.PU | None = None
    DtAquis: t.Date | None = None


class DeliveredAsset(Group):
    NumCtrlReqIFOr: t.ControleIF
    NumCtrlActeLDLOr: t.ControleIF
    Grupo_LDL1003_SEL: Annotated[tuple[DeliveredBond, ...], AtMost(1)] = ()
    Grupo_LDL1003_CTP: Annotated[tuple[DeliveredPrivateBond, ...], AtMost(1)] = ()


class LDL1003(Message):
    """A bank says that it is delivering assets that the house accepted."""

    senders = (Role.BANK,)
    is_request = True
    summary = "delivers collateral"

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    ISPBLDL: t.ISPB
    CNPJEntRespons: t.CNPJ
    TpAtv: t.TpAtv
    TpReq: t.TpReq
    Grupo_LDL1003_Atv: tuple[DeliveredAsset, ...]
    DtMovto: t.Date


class ReceivedAsset(Group):
    NumAtv: t.NumAtv | None = None
    VlrActo: t.Valor
    SitDep: t.SitAtv
    DtHrSit: t.DateTime
    NumCtrlReqIFOr: t.ControleIF
    NumCtrlActeLDLOr: t.ControleIF


class LDL1003R1(Message):
    """Says whether each asset has arrived."""

    senders = (Role.HOUSE,)
    summary = "how your delivery stands"
    own_numbers = ("NumCtrlLDL",)

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    ISPBLDL: t.ISPB
    CNPJEntRespons: t.CNPJ
    TpAtv: t.TpAtv
    NumCtrlLDL: t.ControleIF
    Grupo_LDL1003R1_Atv: tuple[ReceivedAsset, ...]
    DtMovto: t.Date


class LDL1003E(ErrorForm):
    """LDL1003, refused."""

    senders = (Role.HOUSE,)
    request = LDL1003
