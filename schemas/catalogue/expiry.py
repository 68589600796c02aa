"""A trade running out of time, and being brought back."""

from schemas import types as t
from schemas.model import ErrorForm, Message, Role


class CAM0055(Message):
    """Tells a bank or the house that a trade expired."""

    senders = (Role.CENTRAL_BANK,)
    summary = "{RegOpCaml} expired"

    CNPJBaseIF_Camr: t.CNPJBase
    ChACAM: t.ControleIF | None = None
    RegOpCaml: t.RegOpCaml
    RegOpCaml2: t.RegOpCaml | None = None
    DtHrBC: t.DateTime
    DtMovto: t.Date


class CAM0005(Message):
    """The buyer asks Banco Central to reactivate an expired trade."""

    senders = (Role.BANK,)
    is_request = True
    summary = "asks to reactivate {RegOpCaml}"

    NumCtrlIF: t.ControleIF
    CNPJBaseIF: t.CNPJBase
    RegOpCaml: t.RegOpCaml
    RegOpCaml2: t.RegOpCaml | None = None
    DtMovto: t.Date


class CAM0005R1(Message):
    """Acknowledges the buyer's reactivation."""

    senders = (Role.CENTRAL_BANK,)
    summary = "reactivated"

    NumCtrlIF: t.ControleIF
    CNPJBaseIF: t.CNPJBase
    DtHrBC: t.DateTime
    DtMovto: t.Date


class CAM0005R2(Message):
    """Tells the seller that the trade is active again."""

    senders = (Role.CENTRAL_BANK,)
    summary = "{RegOpCaml} is active again"

    CNPJBaseIF: t.CNPJBase
    RegOpCaml: t.RegOpCaml
    RegOpCaml2: t.RegOpCaml | None = None
    DtHrBC: t.DateTime
    DtMovto: t.Date


class CAM0005R3(Message):
    """Tells the house that the trade is active again."""

    senders = (Role.CENTRAL_BANK,)
    summary = "{RegOpCaml} is active again"

    CNPJBaseCamr: t.CNPJBase
    RegOpCaml: t.RegOpCaml
    RegOpCaml2: t.RegOpCaml | None = None
    DtHrBC: t.DateTime
    DtMovto: t.Date


class CAM0005E(ErrorForm):
    """CAM0005, refused."""

    senders = (Role.CENTRAL_BANK,)
    request = CAM0005
