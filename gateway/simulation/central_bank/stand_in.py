"""Which handler takes which input."""

from gateway.simulation.central_bank import (
    contracts,
    electronic,
    notices,
    outcome,
    registration,
    transfers,
)
from gateway.simulation.central_bank.node import CentralBankNode
from handlers.node import general
from handlers.node.node import Handler
from schemas.catalogue.contracts import CAM0056
from schemas.catalogue.deposits import LDL0014, LDL0015
from schemas.catalogue.electronic import CAM0053, CAM0054
from schemas.catalogue.expiry import CAM0005
from schemas.catalogue.general import GEN0001, GEN0001E, GEN0001R1, GEN0003, GEN0004, GEN0012
from schemas.catalogue.notices import GEN0006, GEN0008
from schemas.catalogue.otc import CAM0006, CAM0007, CAM0008
from schemas.catalogue.reais import LDL0002, LDL0004, LDL0005, LDL0006
from schemas.model import Message

_ROUTES: dict[type[Message], Handler] = {
    CAM0006: registration.on_registration,
    CAM0007: registration.on_confirmation,
    CAM0008: outcome.on_decision,
    CAM0005: outcome.on_reactivation,
    CAM0053: electronic.on_match,
    CAM0054: electronic.on_confirmation,
    CAM0056: contracts.on_query,
    LDL0002: transfers.on_results,
    **dict.fromkeys((LDL0004, LDL0005, LDL0006, LDL0014, LDL0015), transfers.on_order),
    GEN0001: general.on_echo,
    GEN0003: general.on_last_message_query,
    GEN0012: general.on_copy_request,
    GEN0006: notices.on_activation,
    GEN0008: notices.on_fetch,
    GEN0001R1: general.on_unsolicited,
    GEN0001E: general.on_error,
    GEN0004: general.on_error,
}
_TIMERS: dict[str, Handler] = {"operation": outcome.on_time_up, "match": electronic.on_time_up}


class CentralBank(CentralBankNode):
    routes = _ROUTES
    timers = _TIMERS

    def open_day(self) -> None:
        super().open_day()
        transfers.cancel_pending(self)

    def follow_up(self) -> None:
        transfers.settle_pending(self)
