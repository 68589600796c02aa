"""What a bank has deposited, what it may deposit, and at what price."""

from typing import Annotated

from schemas import types as t
from schemas.model import AtMost, ErrorForm, Group, Message, Role


class LDL1012(Message):
    """A bank asks what it has deposited."""

    senders = (Role.BANK,)
    is_request = True
    is_query = True
    summary = "asks for its holdings"

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    ISPBLDL: t.ISPB
    CNPJEntRespons1_2: t.CNPJ
    TpTitlar: t.TpTitlar
    CodTitlar: t.CodTitlar
    TpSubTitlar: t.TpTitlar | None = None
    CodSubTitlar: t.CodSubTitlar | None = None
    TpAtv: t.TpAtv | None = None
    SubTpAtv: t.SubTpAtv | None = None
    CtCstdia: t.CtSEL | None = None
    FinlddCob: t.FinlddCob
    CodProdt: t.CodProdt | None = None
    TpRet: t.TpRet
    DtMovto: t.Date


class HeldBond(Group):
    CtCstdia: t.CtSEL | None = None
    IdentdTitSEL: t.IdentdTitSEL
    QtdTit: t.QtdTit


class HeldPrivateBond(Group):
    IdentdTitCTP: t.IdentdTitCETIP
    EmissorActtCTP: t.EmissorAcCETIP
    TaxCTP: t.TaxCETIP
    FIRCTP: t.FIRCETIP
    QtdCTP: t.QtdCTP
    DtEmsCTP: t.Date


class HeldGuarantee(Group):
    CNPJEmissorFianc: t.CNPJ
    DtEmsFianc: t.Date
    VlrFaceFianc: t.Valor
    NumCtrlEmissorFianc: t.NumCtrlEmisFian | None = None


class HeldCurrency(Group):
    CodMoeda: t.CodMoeda
    VlrME: t.Valor


class HeldOther(Group):
    IdentdOtrAtv: t.IdentdOtrAtv
    QtdOtrAtv: t.QtdCTP | None = None
    Vlr: t.Valor


class HeldAsset(Group):
    CodProdt: t.CodProdt | None = None
    TpAtv: t.TpAtv
    NumAtv: t.NumAtv | None = None
    DtVenc: t.Date | None = None
    VlrAtv: t.Valor | None = None
    PUAtv: t.PU | None = None
    Grupo_LDL1012R1_SEL: Annotated[tuple[HeldBond, ...], AtMost(1)] = ()
    Grupo_LDL1012R1_CTP: Annotated[tuple[HeldPrivateBond, ...], AtMost(1)] = ()
    Grupo_LDL1012R1_Fianc: Annotated[tuple[HeldGuarantee, ...], AtMost(1)] = ()
    Grupo_LDL1012R1_ME: Annotated[tuple[HeldCurrency, ...], AtMost(1)] = ()
    Grupo_LDL1012R1_Otr: Annotated[tuple[HeldOther, ...], AtMost(1)] = ()


class LDL1012R1(Message):
    """Lists a bank's holdings."""

    senders = (Role.HOUSE,)
    summary = "your holdings"
    own_numbers = ("NumCtrlLDL",)

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    CNPJEntRespons1_2: t.CNPJ
    NumCtrlLDL: t.ControleIF
    TpTitlar: t.TpTitlar
    CodTitlar: t.CodTitlar
    TpSubTitlar: t.TpTitlar | None = None
    CodSubTitlar: t.CodSubTitlar | None = None
    FinlddCob: t.FinlddCob
    VlrTot: t.Valor | None = None
    VlrTotUtz: t.Valor | None = None
    Grupo_LDL1012R1_Atv: tuple[HeldAsset, ...] = ()
    IdentdArq: t.IdentdArq | None = None
    DtHrLDL: t.DateTime
    DtMovto: t.Date


class LDL1012E(ErrorForm):
    """LDL1012, refused."""

    senders = (Role.HOUSE,)
    request = LDL1012


class LDL1013(Message):
    """A bank asks which assets are accepted as collateral."""

    senders = (Role.BANK,)
    is_request = True
    is_query = True
    summary = "asks which assets are accepted"

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    CNPJEntRespons1_2: t.CNPJ
    ISPBLDL: t.ISPB
    CodProdt: t.CodProdt | None = None
    TpAtv: t.TpAtv | None = None
    SubTpAtv: t.SubTpAtv | None = None
    IdentdTitSEL: t.IdentdTitSEL | None = None
    DtVenc: t.Date | None = None
    IdentdTitCTP: t.IdentdTitCETIP | None = None
    EmissorActtCTP: t.EmissorAcCETIP | None = None
    IdentdTitISIN: t.CodISIN | None = None
    CodMoeda: t.CodMoeda | None = None
    IdentdOtrAtv: t.IdentdOtrAtv | None = None
    TpRet: t.TpRet
    DtMovto: t.Date


class EligiblePrice(Group):
    PUColat: t.PU
    IndrPrzLiquid: t.IndrPrazoLiquid


class EligibleBond(Group):
    IdentdTitSEL: t.IdentdTitSEL


class EligiblePrivateBond(Group):
    IdentdTitCTP: t.IdentdTitCETIP
    IdentdSistCTP: t.IdentdSistCETIP
    EmissorActtCTP: t.EmissorAcCETIP


class EligibleGuarantee(Group):
    CNPJEmissorFianc: t.CNPJ


class EligibleCurrency(Group):
    CodMoeda: t.CodMoeda


class EligibleOther(Group):
    IdentdOtrAtv: t.IdentdOtrAtv


class EligibleAsset(Group):
    CodProdt: t.CodProdt | None = None
    DtVenc: t.Date | None = None
    Grupo_LDL1013R1_PrecoPrz: tuple[EligiblePrice, ...] = ()
    Grupo_LDL1013R1_SEL: Annotated[tuple[EligibleBond, ...], AtMost(1)] = ()
    Grupo_LDL1013R1_CTP: Annotated[tuple[EligiblePrivateBond, ...], AtMost(1)] = ()
    Grupo_LDL1013R1_Fianc: Annotated[tuple[EligibleGuarantee, ...], AtMost(1)] = ()
    Grupo_LDL1013R1_ME: Annotated[tuple[EligibleCurrency, ...], AtMost(1)] = ()
    Grupo_LDL1013R1_Otr: Annotated[tuple[EligibleOther, ...], AtMost(1)] = ()


class LDL1013R1(Message):
    """Lists the accepted assets, and what each counts for."""

    senders = (Role.HOUSE,)
    summary = "the accepted assets"
    own_numbers = ("NumCtrlLDL",)

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    ISPBLDL: t.ISPB
    CNPJEntRespons1_2: t.CNPJ
    TpAtv: t.TpAtv
    SubTpAtv: t.SubTpAtv | None = None
    NumCtrlLDL: t.ControleIF
    Grupo_LDL1013R1_Atv: tuple[EligibleAsset, ...] = ()
    DtHrLDL: t.DateTime | None = None
    DtMovto: t.Date
    IdentdArq: t.IdentdArq | None = None


class LDL1013E(ErrorForm):
    """LDL1013, refused."""

    senders = (Role.HOUSE,)
    request = LDL1013


class AskedPrivateBond(Group):
    IdentdTitCTP: t.IdentdTitCETIP
    IdentdSistCTP: t.IdentdSistCETIP
    EmissorActtCTP: t.EmissorAcCETIP
    TaxCTP: t.TaxCETIP | None = None
    FIRCTP: t.FIRCETIP | None = None
    DtEmsCTP: t.Date | None = None


class LDL1015(Message):
    """A bank asks for the house's bond prices."""

    senders = (Role.BANK,)
    is_request = True
    is_query = True
    summary = "asks for the prices of {DtCot}"

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    CNPJEntRespons1_2: t.CNPJ
    ISPBLDL: t.ISPB
    DtCot: t.Date
    DtVenc: t.Date | None = None
    IdentdTitSEL: t.IdentdTitSEL | None = None
    Grupo_LDL1015_CTP: Annotated[tuple[AskedPrivateBond, ...], AtMost(1)] = ()
    IdentdTitISIN: t.CodISIN | None = None
    IndrPrzLiquid: t.IndrPrazoLiquid
    TpRet: t.TpRet
    DtMovto: t.Date


class PricedPrice(Group):
    PURef: t.PU
    IndrPrzLiquid: t.IndrPrazoLiquid
    DtHrCot: t.DateTime
    TpPrecoRef: t.TpPrecoRef


class PricedBond(Group):
    IdentdTitSEL: t.IdentdTitSEL


class PricedPrivateBond(Group):
    IdentdTitCTP: t.IdentdTitCETIP
    IdentdSistCTP: t.IdentdSistCETIP
    EmissorActtCTP: t.EmissorAcCETIP
    TaxCTP: t.TaxCETIP | None = None
    FIRCTP: t.FIRCETIP | None = None
    DtEmsCTP: t.Date | None = None


class PricedAsset(Group):
    DtVenc: t.Date | None = None
    Grupo_LDL1015R1_PrecoPrz: Annotated[tuple[PricedPrice, ...], AtMost(200)] = ()
    Grupo_LDL1015R1_SEL: Annotated[tuple[PricedBond, ...], AtMost(1)] = ()
    Grupo_LDL1015R1_CTP: Annotated[tuple[PricedPrivateBond, ...], AtMost(1)] = ()


class LDL1015R1(Message):
    """Lists bond prices, before haircuts."""

    senders = (Role.HOUSE,)
    summary = "the prices of {DtCot}"
    own_numbers = ("NumCtrlLDL",)

    NumCtrlIF: t.ControleIF
    ISPBIF: t.ISPB
    ISPBLDL: t.ISPB
    CNPJEntRespons1_2: t.CNPJ
    DtCot: t.Date
    TpAtv: t.TpAtv
    SubTpAtv: t.SubTpAtv | None = None
    NumCtrlLDL: t.ControleIF
    Grupo_LDL1015R1_Atv: Annotated[tuple[PricedAsset, ...], AtMost(200)]
    DtHrLDL: t.DateTime
    DtMovto: t.Date
    IdentdArq: t.IdentdArq | None = None


class LDL1015E(ErrorForm):
    """LDL1015, refused."""

    senders = (Role.HOUSE,)
    request = LDL1015
