"""What a bank has deposited (LDL1012), what it may deposit (LDL1013) and prices (LDL1015)."""

from decimal import ROUND_DOWN, Decimal
from typing import Any

from handlers.book.settlement import CURRENCIES
from handlers.house import USD, House
from handlers.money import asset_lines, ledger
from handlers.money.asset_lines import Fault, answer, bonds_named, kind_of, selic_code
from handlers.money.collateral import unlinked_brl, worth_brl
from handlers.node.phrases import phrase
from handlers.node.step import Refusal
from risk.money import EXACT, ZERO
from schemas.catalogue.collateral_queries import (
    LDL1012,
    LDL1012R1,
    LDL1013,
    LDL1013R1,
    LDL1015,
    LDL1015R1,
)
from schemas.model import Document

_PLACES = Decimal("1e-8")  # Of a unit price.


def on_holdings(house: House, document: Document[LDL1012]) -> None:
    query, ispb, codes = document.message, _asker(house, document), house.settings.codes
    asset_lines.check_holder(house, ispb, query)
    _check_kind(house, query.TpAtv)
    if query.FinlddCob not in (codes.purpose_collateral, codes.purpose_fund):
        raise Refusal(Fault.BAD_PURPOSE, "FinlddCob", phrase("purpose_unsuited"))
    is_quota = query.FinlddCob == codes.purpose_fund
    holding = ledger.quota(ispb) if is_quota else ledger.collateral(ispb)
    total_brl = worth_brl(house, holding)
    used_brl = house.quota_brl(ispb) if is_quota else total_brl - unlinked_brl(house, ispb)
    lines = [
        _held(house, holding, asset)
        for asset in sorted(house.book.ledger.live.get(holding, {}))
        if query.TpAtv in (None, kind_of(house, asset))
    ]
    totals = {"VlrTot": total_brl, "VlrTotUtz": max(ZERO, min(used_brl, total_brl))}
    answer(house, document, LDL1012R1, Grupo_LDL1012R1_Atv=lines, **totals)


def on_eligible(house: House, document: Document[LDL1013]) -> None:
    query, codes = document.message, house.settings.codes
    _asker(house, document)
    _check_kind(house, query.TpAtv)
    if query.TpAtv is None:
        raise Refusal(Fault.REQUIRED, "TpAtv", phrase("asset_kind_needed"))
    lines: list[dict[str, Any]] = []
    if query.IdentdTitCTP or query.IdentdTitISIN:
        pass  # The house knows no asset by those.
    elif query.TpAtv == codes.asset_bonds:
        for bond in bonds_named(house, query.IdentdTitSEL, query.DtVenc):
            named = {"Grupo_LDL1013R1_SEL": [{"IdentdTitSEL": selic_code(bond)}]}
            lines.append(_eligible(house, bond.code) | named | {"DtVenc": bond.matures_on})
    elif query.TpAtv == codes.asset_reais:
        lines.append(_eligible(house, "BRL") | {"Grupo_LDL1013R1_Otr": [{"IdentdOtrAtv": "BRL"}]})
    elif query.CodMoeda in (None, USD) and house.settings.settles:
        lines.append(_eligible(house, "USD") | {"Grupo_LDL1013R1_ME": [{"CodMoeda": USD}]})
    answer(house, document, LDL1013R1, Grupo_LDL1013R1_Atv=lines)


def on_prices(house: House, document: Document[LDL1015]) -> None:
    query, codes = document.message, house.settings.codes
    _asker(house, document)
    if query.DtCot != house.today:
        raise Refusal(Fault.BAD_CONTENT, "DtCot", phrase("only_todays_prices"))
    bonds = bonds_named(house, query.IdentdTitSEL, query.DtVenc)
    if not bonds or query.Grupo_LDL1015_CTP or query.IdentdTitISIN:  # Its R1 needs a line.
        raise Refusal(Fault.BAD_BOND, "IdentdTitSEL", phrase("asset_not_taken"))
    prices = house.book.totals.bond_prices
    usual = {"IndrPrzLiquid": query.IndrPrzLiquid, "DtHrCot": house.now}
    usual["TpPrecoRef"] = codes.price_kind
    lines = [
        {
            "DtVenc": bond.matures_on,
            "Grupo_LDL1015R1_PrecoPrz": [
                usual | {"PURef": _price(prices.get(bond.code, bond.price_brl))}
            ],
            "Grupo_LDL1015R1_SEL": [{"IdentdTitSEL": selic_code(bond)}],
        }
        for bond in bonds
    ]
    answer(house, document, LDL1015R1, TpAtv=codes.asset_bonds, Grupo_LDL1015R1_Atv=lines)


def _asker(house: House, document: Document[LDL1012 | LDL1013 | LDL1015]) -> str:
    ispb = asset_lines.owner(house, document)
    if document.message.TpRet != "M":
        raise Refusal(Fault.NOT_IN_LIST, "TpRet", phrase("answers_by_message"))
    return ispb


def _check_kind(house: House, kind: int | None) -> None:
    codes = house.settings.codes
    if kind not in (None, codes.asset_reais, codes.asset_dollars, codes.asset_bonds):
        raise Refusal(Fault.BAD_ASSET, "TpAtv", phrase("asset_not_taken"))


def _held(house: House, holding: str, asset: str) -> dict[str, Any]:
    quantity, bond = ledger.held(house, holding, asset), house.bonds.get(asset)
    line: dict[str, Any] = {"TpAtv": kind_of(house, asset), "DtVenc": bond and bond.matures_on}
    line |= {"VlrAtv": worth_brl(house, holding, asset), "PUAtv": _price(house.unit_brl(asset))}
    if asset == "USD":
        return line | {"Grupo_LDL1012R1_ME": [{"CodMoeda": USD, "VlrME": quantity}]}
    if bond and (code := selic_code(bond)):
        return line | {"Grupo_LDL1012R1_SEL": [{"IdentdTitSEL": code, "QtdTit": int(quantity)}]}
    # Reais, or a bond that has no Selic code here.
    other = {"IdentdOtrAtv": asset[:20], "Vlr": line["VlrAtv"]}
    other["QtdOtrAtv"] = None if asset in CURRENCIES else quantity
    return line | {"Grupo_LDL1012R1_Otr": [other]}


def _eligible(house: House, asset: str) -> dict[str, Any]:
    price = {"PUColat": _price(house.unit_brl(asset)), "IndrPrzLiquid": 0}
    return {"Grupo_LDL1013R1_PrecoPrz": [price]}


def _price(value: Decimal) -> Decimal:
    return value.quantize(_PLACES, ROUND_DOWN, EXACT)
