"""Registering, confirming and accepting an over-the-counter trade."""

from schemas import types as t
from schemas.model import ErrorForm, Message, Role


class TradeNotice(Message):
    """The layout that CAM0006R3 and CAM0007R3 share."""

    senders = (Role.CENTRAL_BANK,)

    CNPJBaseCamr: t.CNPJBase
    CNPJIFCompdor: t.CNPJ
    CNPJIFVendd: t.CNPJ
    CNPJCamr: t.CNPJ
    RegOpCaml: t.RegOpCaml
    NumSeqEvtCAMContr: t.NumSeqCAM
    NumSeqEvtCAMLiquid: t.NumSeqCAM
    CodMoedaISO: t.CodMoedaISO
    VlrME: t.Valor
    TaxCam: t.TaxaCambio
    VlrMN: t.Valor
    DtEntrMN: t.Date
    DtEntrME: t.Date
    DtLiquid: t.Date
    CodFatoNatu: t.CodFatoNatu
    CodCliNatu: t.CodCliNatu
    IndrAvalNatu: t.Indr
    CodPagdr_RecbdrExtrNatu: t.CodPagdr_RecbdrExtrNatu
    CodGrpNatu: t.CodGrpNatu
    IndrGiro: t.Indr
    IndrLinha: t.Indr
    DtHrBC: t.DateTime
    DtMovto: t.Date


class CAM0006(Message):
    """The buyer registers a trade with Banco Central."""

    senders = (Role.BANK,)
    is_request = True
    summary = "buys US$ {VlrME} from {CNPJIFVendd} at {TaxCam}, for {DtLiquid}"

    NumCtrlIF: t.ControleIF
    CNPJBaseIF: t.CNPJBase
    CNPJIFCompdor: t.CNPJ
    CNPJIFVendd: t.CNPJ
    CNPJCamr: t.CNPJ
    CodIdentdNegc: t.ControleIF | None = None
    CodMoedaISO: t.CodMoedaISO
    VlrME: t.Valor
    TaxCam: t.TaxaCambio
    VlrMN: t.Valor
    DtEntrMN: t.Date
    DtEntrME: t.Date
    DtLiquid: t.Date
    IndrGiro: t.Indr
    IndrLinha: t.Indr
    DtMovto: t.Date


class CAM0006R1(Message):
    """Gives the buyer the trade's number."""

    senders = (Role.CENTRAL_BANK,)
    summary = "registered as {RegOpCaml}"

    NumCtrlIF: t.ControleIF
    CNPJBaseIF: t.CNPJBase
    RegOpCaml: t.RegOpCaml
    CodFatoNatu: t.CodFatoNatu
    CodCliNatu: t.CodCliNatu
    IndrAvalNatu: t.Indr
    CodPagdr_RecbdrExtrNatu: t.CodPagdr_RecbdrExtrNatu
    CodGrpNatu: t.CodGrpNatu
    DtHrBC: t.DateTime
    DtMovto: t.Date


class CAM0006R2(Message):
    """Asks the seller to confirm."""

    senders = (Role.CENTRAL_BANK,)
    summary = "please confirm {RegOpCaml}"

    CNPJBaseIF: t.CNPJBase
    CNPJIFVendd: t.CNPJ
    CNPJIFCompdor: t.CNPJ
    CNPJCamr: t.CNPJ
    CodIdentdNegc: t.ControleIF | None = None
    RegOpCaml: t.RegOpCaml
    CodMoedaISO: t.CodMoedaISO
    VlrME: t.Valor
    TaxCam: t.TaxaCambio
    VlrMN: t.Valor
    DtEntrMN: t.Date
    DtEntrME: t.Date
    DtLiquid: t.Date
    CodFatoNatu: t.CodFatoNatu
    CodCliNatu: t.CodCliNatu
    IndrAvalNatu: t.Indr
    CodPagdr_RecbdrExtrNatu: t.CodPagdr_RecbdrExtrNatu
    CodGrpNatu: t.CodGrpNatu
    IndrGiro: t.Indr
    IndrLinha: t.Indr
    DtHrBC: t.DateTime
    DtMovto: t.Date


class CAM0006R3(TradeNotice):
    """Tells the house what the buyer registered."""

    summary = "the buyer's terms of {RegOpCaml}"


class CAM0006E(ErrorForm):
    """CAM0006, refused."""

    senders = (Role.CENTRAL_BANK,)
    request = CAM0006


class CAM0007(Message):
    """The seller confirms the trade to Banco Central."""

    senders = (Role.BANK,)
    is_request = True
    summary = "confirms {RegOpCaml}"

    NumCtrlIF: t.ControleIF
    CNPJBaseIF: t.CNPJBase
    RegOpCaml: t.RegOpCaml
    DtMovto: t.Date


class CAM0007R1(Message):
    """Acknowledges the seller's confirmation."""

    senders = (Role.CENTRAL_BANK,)
    summary = "confirmation received"

    NumCtrlIF: t.ControleIF
    CNPJBaseIF: t.CNPJBase
    DtHrBC: t.DateTime
    DtMovto: t.Date


class CAM0007R2(Message):
    """Tells the buyer that the seller confirmed."""

    senders = (Role.CENTRAL_BANK,)
    summary = "the seller confirmed {RegOpCaml}"

    CNPJBaseIF: t.CNPJBase
    RegOpCaml: t.RegOpCaml
    DtHrBC: t.DateTime
    DtMovto: t.Date


class CAM0007R3(TradeNotice):
    """Tells the house what the seller confirmed."""

    summary = "the seller's terms of {RegOpCaml}"


class CAM0007E(ErrorForm):
    """CAM0007, refused."""

    senders = (Role.CENTRAL_BANK,)
    request = CAM0007


class CAM0008(Message):
    """The house gives Banco Central its decision on the trade."""

    senders = (Role.HOUSE,)
    is_request = True
    summary = "{IndrActe}s {RegOpCaml}"
    paired_by = ("RegOpCaml",)
    own_numbers = ("NumCtrlCamr",)

    NumCtrlCamr: t.ControleIF
    CNPJBaseCamr: t.CNPJBase
    RegOpCaml: t.RegOpCaml
    IndrActe: t.IndrActe
    DtMovto: t.Date


class CAM0008R1(Message):
    """Acknowledges the house's decision."""

    senders = (Role.CENTRAL_BANK,)
    summary = "decision received"

    NumCtrlCamr: t.ControleIF
    CNPJBaseCamr: t.CNPJBase
    DtHrBC: t.DateTime
    DtMovto: t.Date


class CAM0008R2(Message):
    """Tells a bank the house's decision, and the bank's FX position."""

    senders = (Role.CENTRAL_BANK,)
    summary = "the house {IndrActe}ed {RegOpCaml}"

    CNPJBaseIF: t.CNPJBase
    RegOpCaml: t.RegOpCaml
    IndrActe: t.IndrActe
    NumSeqEvtCAMContr: t.NumSeqCAM | None = None
    NumSeqEvtCAMLiquid: t.NumSeqCAM | None = None
    CodMoedaISOPos: t.CodMoedaISO
    VlrPosMoeda: t.Valor
    TpPosComprd_Vendd: t.TpPosComprd_Vendd
    DtHrBC: t.DateTime
    DtMovto: t.Date


class CAM0008E(ErrorForm):
    """CAM0008, refused."""

    senders = (Role.CENTRAL_BANK,)
    request = CAM0008


class BMC0005(Message):
    """Tells a bank that its trade is contracted."""

    senders = (Role.HOUSE,)
    summary = "your {TpOpCAM} {RegOpCaml} is contracted"
    paired_by = ("RegOpCaml",)
    own_numbers = ("NumCtrlBMC",)

    NumCtrlBMC: t.ControleIF
    ISPBIF: t.ISPB
    ChACAM: t.ControleIF
    CodSISBACENCamr: t.CodSISBACEN
    RegOpCaml: t.RegOpCaml
    TpOpCAM: t.TpOpCAM
    DtHrBMC: t.DateTime
    DtMovto: t.Date
