"""Code values whose official lists were not found. These are ours, and [codes] overrides them."""

from typing import Annotated

from pydantic import Field

from handlers.values import Form

_Two = Annotated[int, Field(ge=0, le=99)]
_Four = Annotated[int, Field(ge=0, le=9999)]
_Window = Annotated[str, Field(pattern=r"^[0-9A-Za-z]{5}$")]
_Letter = Annotated[str, Field(pattern=r"^[0-9A-Za-z]$")]


class Codes(Form):
    channel: _Letter = "1"  # CanOpInterbanc
    payment_window: _Window = "BMC01"  # CodGrdLDL
    payout_window: _Window = "BMC02"
    place: Annotated[int, Field(ge=0, le=99_999)] = 1  # CodPcaIFCompra and CodPcaIFVenda
    brl: Annotated[int, Field(ge=0, le=999)] = 790  # CodMoeda
    # SitLancBMC
    trade_pending: _Four = 1
    trade_contracted: _Four = 2
    trade_rejected: _Four = 3
    trade_cancelled: _Four = 4
    # TpLimBMC
    first_limit: _Two = 1
    limit: _Two = 2
    # TpCob
    cover_limit: _Two = 1
    cover_market: _Two = 2
    cover_stress: _Two = 3
    cover_additional: _Two = 4
    cover_complementary: _Two = 5
    # TpDep
    deposit_collateral: _Letter = "G"
    deposit_fund: _Letter = "F"
    deposit_charges: _Letter = "C"
    deposit_recovery: _Letter = "R"
    # TpReqBMC, from the house's side
    repo_sale: _Two = 1
    repo_purchase: _Two = 2
    outright_sale: _Two = 3
    outright_purchase: _Two = 4
    repurchase: _Two = 5
    resale: _Two = 6
    repo_made_outright: _Two = 7
    # SitReqBMC
    request_accepted: _Two = 1
    request_refused: _Two = 2
    # IdentcCstBMC
    cost_basic: _Two = 1
    cost_extra: _Two = 2
    cost_substitution: _Two = 3
    cost_repo: _Two = 4
    # TpMovtc
    withdrawal: _Two = 2
    # TpAtv, and TpOtrAtv for reais
    asset_reais: _Two = 1
    asset_dollars: _Two = 2
    asset_bonds: _Two = 3
    # TpReq and TpTitlar, which are sent and never checked
    voluntary: _Two = 1
    holder: Annotated[str, Field(pattern=r"^[0-9A-Za-z]{1,3}$")] = "AGT"
    # FinlddCob. The catalogue gives only 12, for paying a debit.
    purpose_collateral: _Two = 1
    purpose_fund: _Two = 2
    # SitDep, SitRetir and SitMovtcAtv
    movement_done: _Two = 1
    movement_refused: _Two = 2
    movement_pending: _Two = 3
    price_kind: _Letter = "R"  # TpPrecoRef
    query_answered: _Two = 1  # SitCons
