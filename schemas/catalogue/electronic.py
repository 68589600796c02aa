"""Formalizing a trade that was matched on the trading system."""

from schemas import types as t
from schemas.model import ErrorForm, Message, Role


class CAM0053(Message):
    """The house registers an electronic trade with Banco Central."""

    senders = (Role.HOUSE,)
    is_request = True
    summary = "{CNPJIFCompdor} buys US$ {VlrME} from {CNPJIFVendd} at {TaxCam}"
    paired_by = ("CNPJIFCompdor", "CNPJIFVendd", "VlrME", "TaxCam", "DtLiquid")
    own_numbers = ("NumCtrlCamr", "ChACAM")

    NumCtrlCamr: t.ControleIF
    CNPJBaseCamr: t.CNPJBase
    CNPJCamr: t.CNPJ
    ChACAM: t.ControleIF
    CanOpInterbanc: t.CanOpInterbanc
    CNPJIFCompdor: t.CNPJ
    CNPJIFVendd: t.CNPJ
    CodMoedaISO: t.CodMoedaISO
    VlrME: t.Valor
    TaxCam: t.TaxaCambio
    VlrMN: t.Valor
    DtEntrMN: t.Date
    DtEntrME: t.Date
    DtLiquid: t.Date
    DtMovto: t.Date


class CAM0053R1(Message):
    """Acknowledges the house's registration."""

    senders = (Role.CENTRAL_BANK,)
    summary = "registered"

    NumCtrlCamr: t.ControleIF
    CNPJBaseCamr: t.CNPJBase
    DtHrBC: t.DateTime
    DtMovto: t.Date


class CAM0053E(ErrorForm):
    """CAM0053, refused."""

    senders = (Role.CENTRAL_BANK,)
    request = CAM0053


class BMC0015(Message):
    """Asks a bank to confirm its side to Banco Central."""

    senders = (Role.HOUSE,)
    is_request = True
    summary = "please confirm your {TpOpCAM} of US$ {VlrME} at {TaxCam}"
    paired_by = ("TpOpCAM", "VlrME", "TaxCam", "DtLiquid")
    own_numbers = ("NumCtrlBMC",)

    NumCtrlBMC: t.ControleIF
    ISPBIF: t.ISPB
    ChACAM: t.ControleIF
    CanOpInterbanc: t.CanOpInterbanc
    IdentdNegBMC: t.IdentdNegBMC | None = None
    CodSISBACENIF: t.CodSISBACEN
    CodMoeda: t.CodMoeda
    VlrME: t.Valor
    TaxCam: t.TaxaCambio
    VlrMN: t.Valor
    TpOpCAM: t.TpOpCAM
    DtContr: t.Date
    DtEntrMN: t.Date
    DtEntrME: t.Date
    DtLiquid: t.Date
    IndrGiro: t.Indr
    IndrLinha: t.Indr
    IdentdPartExecr: t.IdentdPartCamr | None = None
    CodNegcOtrAtv: t.IdentdOtrAtv | None = None
    NumNegOtrAtv: t.ControleIF | None = None
    PrecoNegcdOtrAtv: t.PrecoNegc | None = None
    NumNegEstt: t.ControleIF | None = None
    PrecoNegcdEstt: t.PrecoNegc | None = None
    QtdOp: t.QtdTit | None = None
    DtHrBCOr: t.DateTime
    DtHrBMC: t.DateTime
    DtMovto: t.Date


class BMC0015E(ErrorForm):
    """BMC0015, refused."""

    senders = (Role.BANK,)
    request = BMC0015


class CAM0054(Message):
    """A bank confirms its side to Banco Central."""

    senders = (Role.BANK,)
    is_request = True
    summary = "confirms its {TpOpCAM} of US$ {VlrME}"

    NumCtrlIF: t.ControleIF
    CNPJBaseIF: t.CNPJBase
    CNPJBaseCamr: t.CNPJBase
    ChACAM: t.ControleIF
    CNPJIF: t.CNPJ
    TpOpCAM: t.TpOpCAM
    CodMoedaISO: t.CodMoedaISO
    VlrME: t.Valor
    TaxCam: t.TaxaCambio
    VlrMN: t.Valor
    DtEntrMN: t.Date
    DtEntrME: t.Date
    DtLiquid: t.Date
    DtMovto: t.Date


class CAM0054R1(Message):
    """Gives the bank its side's number."""

    senders = (Role.CENTRAL_BANK,)
    summary = "registered as {RegOpCaml}; the other side {IndrConfcCtrapart}"

    NumCtrlIF: t.ControleIF
    CNPJBaseIF: t.CNPJBase
    RegOpCaml: t.RegOpCaml
    NumSeqEvtCAMContr: t.NumSeqCAM | None = None
    NumSeqEvtCAMLiquid: t.NumSeqCAM | None = None
    IndrConfcCtrapart: t.Indr
    CodFatoNatu: t.CodFatoNatu
    CodCliNatu: t.CodCliNatu
    IndrAvalNatu: t.Indr
    CodPagdr_RecbdrExtrNatu: t.CodPagdr_RecbdrExtrNatu
    CodGrpNatu: t.CodGrpNatu
    CodMoedaISOPos: t.CodMoedaISO | None = None
    VlrPosMoeda: t.Valor | None = None
    TpPosComprd_Vendd: t.TpPosComprd_Vendd | None = None
    DtHrBC: t.DateTime
    DtMovto: t.Date


class CAM0054R2(Message):
    """Tells the house that one bank confirmed."""

    senders = (Role.CENTRAL_BANK,)
    summary = "{CNPJBaseIF} confirmed, as {RegOpCaml}"

    CNPJBaseCamr: t.CNPJBase
    CNPJBaseIF: t.CNPJBase
    ChACAM: t.ControleIF
    RegOpCaml: t.RegOpCaml
    NumSeqEvtCAMContr: t.NumSeqCAM
    NumSeqEvtCAMLiquid: t.NumSeqCAM
    DtLiquid: t.Date
    CodFatoNatu: t.CodFatoNatu
    CodCliNatu: t.CodCliNatu
    IndrAvalNatu: t.Indr
    CodPagdr_RecbdrExtrNatu: t.CodPagdr_RecbdrExtrNatu
    CodGrpNatu: t.CodGrpNatu
    DtHrBC: t.DateTime
    DtMovto: t.Date


class CAM0054E(ErrorForm):
    """CAM0054, refused."""

    senders = (Role.CENTRAL_BANK,)
    request = CAM0054
