"""Balances (BMC0201), limits (BMC0206) and collateral in use (BMC0250)."""

from datetime import date
from decimal import Decimal
from typing import Any

from handlers.house import USD, House
from handlers.node.phrases import phrase
from handlers.node.step import Refusal
from handlers.refusals import requester
from handlers.requests import new_control
from handlers.settlement.billing import net_result, side_of
from risk import fx
from risk.money import ZERO, round_up, times
from schemas.catalogue.queries import BMC0201, BMC0201R1, BMC0206, BMC0206R1, BMC0250, BMC0250R1
from schemas.errors import EBMC
from schemas.model import Document, Message

_LARGEST_PERCENTAGE = Decimal("999.99")


def answer(house: House, document: Document[Any], model: type[Message], **tags: Any) -> None:
    query = document.message
    tags |= {"NumCtrlIF": query.NumCtrlIF, "ISPBIF": query.ISPBIF, "DtMovto": house.today}
    house.reply(document, model.model_validate(tags))


def on_balances(house: House, document: Document[BMC0201]) -> None:
    query, ispb = document.message, requester(house, document)
    first, last = query.DtIni, query.DtFim or date.max
    if first < house.today:
        raise Refusal(EBMC.BAD_SETTLEMENT_DATE, "DtIni", phrase("past_dates"))
    if last < first:
        raise Refusal(EBMC.BAD_SETTLEMENT_DATE, "DtFim", phrase("before_first_date"))
    days = sorted({house.today, *house.book.accounts.live[ispb].balances})
    results = {day: net_result(house, ispb, day) for day in days if first <= day <= last}
    lines = [
        {
            "DtLiquid": day,
            "VlrMN": abs(brl),
            "TpDeb_CredMN": side_of(brl),
            "CodMoeda": USD,
            "VlrME": abs(usd),
            "TpDeb_CredME": side_of(usd),
        }
        for day, (brl, usd) in results.items()
        if brl or usd
    ]
    answer(house, document, BMC0201R1, Grupo_BMC0201R1_Sld=lines)


def on_limits(house: House, document: Document[BMC0206]) -> None:
    ispb, codes = requester(house, document), house.settings.codes
    exposures, limits = house.exposures(ispb), house.limits(ispb)
    additional = min(times(limits.additional, Decimal(100)), _LARGEST_PERCENTAGE)
    lines = []
    for day in sorted({*house.settlement_days, *exposures}):
        used = fx.potential_position(exposures[day]) if day in exposures else ZERO
        levels = [
            {"TpLimBMC": code, "VlrLimME": limit, "SldUtzME": part, "PercRscAdcl": additional}
            for code, limit, part in (
                (codes.first_limit, limits.first_limit_usd, min(used, limits.first_limit_usd)),
                (codes.limit, limits.limit_usd, used),
            )
        ]
        lines.append({"CodMoeda": USD, "DtLiquid": day, "Grupo_BMC0206R1_LimUtz": levels})
    answer(house, document, BMC0206R1, Grupo_BMC0206R1_LimME=lines)


def on_collateral(house: House, document: Document[BMC0250]) -> None:
    query, ispb = document.message, requester(house, document)
    if query.CodMoeda not in (USD, house.settings.codes.brl):
        raise Refusal(EBMC.BAD_CURRENCY, "CodMoeda", phrase("only_dollars_cleared", currency=USD))
    account = house.book.accounts.live[ispb]
    margins = zip(house.exposures(ispb), house.cover(ispb).margins, strict=True)
    uses = {
        day: _uses(house, margin, account.complementary_brl.get(day, ZERO))
        for day, margin in margins
        if query.DtLiquid in (None, day)
    }
    lines = [
        {"DtLiquid": day, "Grupo_BMC0250R1_TpCob": [{"TpCob": k, "VlrUtz": v} for k, v in kinds]}
        for day, kinds in uses.items()
        if kinds
    ]
    answer(
        house,
        document,
        BMC0250R1,
        NumCtrlBMC=new_control(house),
        CodMoeda=query.CodMoeda,
        VlrTotUtz=sum((amount for kinds in uses.values() for _, amount in kinds), ZERO),
        Grupo_BMC0250R1_DtLiquid=lines,
    )


def _uses(house: House, margin: fx.Margin, complementary: Decimal) -> list[tuple[int, Decimal]]:
    """In reais, and adding up to what is linked: a gain at the market rate offsets the stress."""
    codes, left, uses = house.settings.codes, margin.required_brl, []
    for code, term in (
        (codes.cover_additional, margin.additional_brl),
        (codes.cover_limit, margin.rlo_brl),
        (codes.cover_market, margin.rmm_brl),
    ):
        uses.append((code, amount := min(left, round_up(max(ZERO, -term)))))
        left -= amount
    uses += [(codes.cover_stress, left), (codes.cover_complementary, complementary)]
    return sorted((code, amount) for code, amount in uses if amount)
