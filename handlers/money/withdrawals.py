"""LDL1006: a bank takes collateral back, under the same rule as an operator's `withdraw`."""

from decimal import Decimal
from typing import Any

from handlers.book.movement import Movement, MovementState
from handlers.book.settlement import CURRENCIES
from handlers.house import House
from handlers.money import asset_lines, ledger, notices, release
from handlers.money.asset_lines import AssetLine, Fault
from handlers.money.collateral import supposing
from handlers.money.movements import fund_is_frozen
from handlers.node.phrases import phrase
from handlers.node.step import Refusal
from handlers.refusals import CommandRefused
from handlers.requests import new_control
from risk.money import CENTAVO
from schemas.catalogue.collateral_withdrawals import LDL1006, LDL1006R1, WantedAsset
from schemas.model import Document

_GRANTED = {"SEL": "QtdTit", "ME": "VlrME", "Otr": "Vlr"}


def on_request(house: House, document: Document[LDL1006]) -> None:
    request, ispb = document.message, asset_lines.owner(house, document)
    lines = asset_lines.read_lines(house, ispb, request)
    quoted = house.book.movements.get(request.NumCtrlLDLOr or "")
    if quoted and (quoted.kind, quoted.agent) == ("offset", ispb):
        # Taken as a withdrawal, it would cost the bank that collateral a second time.
        raise Refusal(Fault.BAD_PURPOSE, "FinlddCob", phrase("offset_needs_its_purpose"))
    asset_lines.count_lines(house, ispb, lines)
    results = [
        _decide(house, request, given, line)
        for given, line in zip(request.Grupo_LDL1006_Atv, lines, strict=True)
    ]
    asset_lines.answer(house, document, LDL1006R1, Grupo_LDL1006R1_Atv=results)


def result_line(
    house: House, line: AssetLine, acceptance: str, state: MovementState
) -> dict[str, Any]:
    result = {
        "NumCtrlReqIF": line.request,
        "NumCtrlActeLDL": acceptance,
        "SitRetir": notices.state_code(house, state),
        "DtHrSit": house.now,
    }
    granted = {f"Grupo_LDL1006R1_{line.form}": [{_GRANTED[line.form]: line.quantity}]}
    return result if state == "refused" else result | granted


def _decide(house: House, request: LDL1006, given: WantedAsset, line: AssetLine) -> dict[str, Any]:
    ispb, acceptance = request.ISPBIF, new_control(house)
    is_quota = line.purpose == house.settings.codes.purpose_fund
    if not is_quota and line.least < line.quantity:
        line = line._replace(quantity=_most_that_is_free(house, ispb, line))
    movement = Movement(
        "withdrawal", ispb, line.asset, line.quantity, house.today, line.request, request.NumCtrlIF
    )
    house.book.movements.put(acceptance, movement)
    bank, what = house.bank(ispb), asset_lines.describe(line.asset, line.quantity)
    try:
        _withdraw(house, movement, acceptance, is_quota)
    except CommandRefused as refusal:
        movement.state = "refused"
        text = phrase("withdrawal_refused", bank=bank, what=what, why=refusal.reason)
        house.note("withdrawal_refused", text)
        return result_line(house, line, acceptance, movement.state)
    asset_lines.use_request_number(house, ispb, line, acceptance)
    text = phrase("withdrawal_granted", bank=bank, what=what, control=acceptance)
    for selic in given.Grupo_LDL1006_SEL:
        movement.state = "done"
        text = phrase("deliver_at_selic", what=text, account=selic.CtCes)
    house.note("withdrawal_granted", text, alert=line.asset not in CURRENCIES)
    if movement.state == "new":
        movement.state = "pending"
    return result_line(house, line, acceptance, movement.state)


def _withdraw(house: House, movement: Movement, acceptance: str, is_quota: bool) -> None:
    ispb, asset = movement.agent, movement.asset
    holding, bank = (ledger.quota if is_quota else ledger.collateral)(ispb), house.bank(ispb)
    if is_quota and fund_is_frozen(house):
        raise CommandRefused(phrase("fund_frozen"))
    if movement.quantity > (held := ledger.held(house, holding, asset)):
        has = asset_lines.describe(asset, held)
        raise CommandRefused(phrase("has_only_deposited", bank=bank, held=has))
    if asset == "USD" and not house.settings.house.takes_dollars:
        raise CommandRefused(phrase("no_house_dollar_account"))
    if asset == "USD" and not house.agents[ispb].takes_dollars:
        raise CommandRefused(phrase("no_dollar_account", bank=bank))
    currency = asset if asset in CURRENCIES else None
    release.withdraw(house, ispb, holding, asset, movement.quantity, currency, acceptance)


def _most_that_is_free(house: House, ispb: str, line: AssetLine) -> Decimal:
    """By halving, since an asset's worth depends on what it covers. Never below the least."""
    step = CENTAVO if line.asset in CURRENCIES else Decimal(1)
    held = ledger.held(house, ledger.collateral(ispb), line.asset)
    low, high = max(1, int(line.least / step)), int(min(line.quantity, held) / step)
    owed_brl = release.owed_brl(house, ispb)
    while low < high:
        middle = (low + high + 1) // 2
        if house.free_brl(ispb, supposing(house, ispb, line.asset, -middle * step)) >= owed_brl:
            low = middle
        else:
            high = middle - 1
    return low * step
