"""Banco Central's own list of interbank contracts."""

from typing import Annotated

from schemas import types as t
from schemas.model import AtMost, ErrorForm, Group, Message, Role


class CAM0056(Message):
    """Asks Banco Central for a day's interbank contracts."""

    senders = (Role.HOUSE, Role.BANK)
    is_request = True
    is_query = True
    summary = "asks for the contracts of {DtMovtoCAM}"
    paired_by = ("RegOpCaml", "DtMovtoCAM")
    own_numbers = ("NumCtrlIF_Camr",)

    NumCtrlIF_Camr: t.ControleIF
    CNPJBaseIF_Camr: t.CNPJBase
    TpRet: t.TpRet
    DtMovtoCAM: t.Date
    HrIni: t.Time | None = None
    RegOpCaml: t.RegOpCaml | None = None
    DtMovto: t.Date


class ListedContract(Group):
    RegOpCaml: t.RegOpCaml
    ChACAM: t.ControleIF | None = None
    CNPJBaseCamr: t.CNPJBase | None = None
    CNPJIFCompdor: t.CNPJ | None = None
    CNPJIFVendd: t.CNPJ | None = None
    CodMoedaISO: t.CodMoedaISO
    VlrME: t.Valor
    TaxCam: t.TaxaCambio
    VlrMN: t.Valor
    DtLiquid: t.Date


class CAM0056R1(Message):
    """Lists the contracts, or names a file that has them."""

    senders = (Role.CENTRAL_BANK,)
    summary = "your contracts"

    NumCtrlIF_Camr: t.ControleIF
    CNPJBaseIF_Camr: t.CNPJBase
    SitCons: t.SitCons
    Grupo_CAM0056R1_Contrto: Annotated[tuple[ListedContract, ...], AtMost(70)] = ()
    IdentdArq: t.IdentdArq | None = None
    DtHrBC: t.DateTime
    DtMovto: t.Date


class CAM0056E(ErrorForm):
    """CAM0056, refused."""

    senders = (Role.CENTRAL_BANK,)
    request = CAM0056
