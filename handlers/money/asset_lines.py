"""Reading the assets in a bank's collateral messages."""

from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import Any, NamedTuple

from handlers.book.settlement import CURRENCIES, money
from handlers.house import USD, House
from handlers.money.notices import usual_tags
from handlers.node.phrases import Phrase, phrase
from handlers.node.step import Refusal
from handlers.refusals import requester
from handlers.settings import Bond
from handlers.values import LARGEST_TOTAL
from schemas.catalogue.collateral_deposits import LDL1002, OfferedAsset
from schemas.catalogue.collateral_withdrawals import LDL1006, WantedAsset
from schemas.model import Document, Message, path, repeats

PAYS_A_DEBIT = 12  # FinlddCob
MOST_LINES = 50  # Each one can cost an analysis and a transfer.
MOST_A_DAY = 2_000  # For one bank. Each line uses up some of the day's NUOps, which all share.


class Fault(StrEnum):
    """The codes that collateral messages get."""

    TOO_MANY_SENT = "EGEN0301"
    REQUIRED = "ELDL1001"
    BAD_CONTENT = "ELDL1002"
    NOT_IN_LIST = "ELDL1003"
    NOT_ABOVE_ZERO = "ELDL1006"
    CNPJ_NOT_THE_SENDERS = "ELDL1013"
    SUSPENDED = "ELDL1020"
    BAD_HOLDER = "ELDL1024"
    BAD_PURPOSE = "ELDL1026"
    BAD_ASSET = "ELDL1027"
    BAD_BOND = "ELDL1038"
    BAD_ACCEPTANCE = "ELDL1040"
    BAD_MATURITY = "ELDL1044"
    REQUEST_REPEATED = "ELDL1053"


class AssetLine(NamedTuple):
    request: str  # NumCtrlReqIF
    purpose: int
    asset: str
    quantity: Decimal
    least: Decimal  # That the bank will take, if it cannot withdraw it all.
    form: str  # The last part of its group's tag: SEL, ME or Otr.
    amount_path: str


def owner(house: House, document: Document[Message]) -> str:
    """The bank that sent it, which speaks only for itself."""
    ispb = requester(house, document)
    for tag in ("CNPJEntRespons", "CNPJEntRespons1_2"):
        if getattr(document.message, tag, None) not in (None, house.agents[ispb].cnpj):
            raise Refusal(Fault.CNPJ_NOT_THE_SENDERS, tag, phrase("sender_is", sender=ispb))
    return ispb


def answer(house: House, document: Document[Any], model: type[Message], **tags: Any) -> None:
    request = document.message
    tags = dict(request) | usual_tags(house, request.ISPBIF) | tags
    house.reply(document, model.model_validate(tags))


def check_holder(house: House, ispb: str, line: Any, place: Callable[[str], str] = str) -> None:
    """The house keeps no accounts for a bank's clients."""
    agent = house.agents[ispb]
    if line.CodTitlar not in (ispb, agent.cnpj, agent.cnpj_base, str(agent.sisbacen_code)):
        raise Refusal(Fault.BAD_HOLDER, place("CodTitlar"), phrase("holder_is_sender"))
    if line.CodSubTitlar:
        raise Refusal(Fault.BAD_HOLDER, place("CodSubTitlar"), phrase("holder_is_sender"))


def check_length(group: str, lines: Sequence[object]) -> None:
    if len(lines) > MOST_LINES:
        why = phrase("too_many_assets", most=MOST_LINES)
        raise Refusal(Fault.BAD_CONTENT, path(group, MOST_LINES), why)


def read_lines(house: House, ispb: str, request: LDL1002 | LDL1006) -> list[AssetLine]:
    group, found = f"Grupo_{request.code}_Atv", dict[str, AssetLine]()
    check_length(group, lines := getattr(request, group))
    for index, line in enumerate(lines):
        number = line.NumCtrlReqIF
        if number in found or house.book.references.get(_request_key(house, ispb, number)):
            place = path(group, index, "NumCtrlReqIF")
            raise Refusal(Fault.REQUEST_REPEATED, place, phrase("request_number_used"))
        found[number] = _read_line(house, ispb, request, line, path(group, index))
    return list(found.values())


def count_lines(house: House, ispb: str, lines: Sequence[AssetLine]) -> None:
    """The last check of a request, since it changes the book if it passes."""
    key = f"asset lines {house.today} {ispb}"
    if (count := int(house.book.references.get(key) or 0) + len(lines)) > MOST_A_DAY:
        raise Refusal(Fault.TOO_MANY_SENT, "CodMsg", phrase("too_many_today", most=MOST_A_DAY))
    house.book.references.put(key, str(count))


def use_request_number(house: House, ispb: str, line: AssetLine, acceptance: str) -> None:
    """So that the same request under another NUOp moves nothing again."""
    house.book.references.put(_request_key(house, ispb, line.request), acceptance)


def kind_of(house: House, asset: str) -> int:
    """TpAtv."""
    codes = house.settings.codes
    return {"BRL": codes.asset_reais, "USD": codes.asset_dollars}.get(asset, codes.asset_bonds)


def selic_code(bond: Bond) -> str | None:
    return bond.selic_code or (bond.code if len(bond.code) == 6 else None)


def bonds_named(house: House, code: str | None, matures_on: date | None) -> list[Bond]:
    """Those that messages can name. What is not given, or not configured, fits anything."""
    return [
        bond
        for bond in house.bonds.values()
        if selic_code(bond)
        and code in (None, selic_code(bond))
        and (matures_on is None or bond.matures_on in (None, matures_on))
    ]


def describe(asset: str, quantity: Decimal) -> Phrase:
    if asset in CURRENCIES:
        return money(asset, quantity)
    return phrase("bonds", quantity=int(quantity), bond=asset)


def _request_key(house: House, ispb: str, number: str) -> str:
    return f"asset request {house.today} {ispb} {number}"


def _read_line(
    house: House, ispb: str, request: LDL1002 | LDL1006, line: OfferedAsset | WantedAsset, at: str
) -> AssetLine:
    codes = house.settings.codes
    check_holder(house, ispb, line, lambda tag: f"{at}/{tag}")
    groups = [tag for tag in repeats(type(line)) if getattr(line, tag)]
    if len(groups) != 1:
        raise Refusal(Fault.BAD_ASSET, at, phrase("one_asset_a_line"))
    detail, form = getattr(line, groups[0])[0], groups[0].rpartition("_")[2]
    within = f"{at}/{path(groups[0], 0)}"
    currencies = {USD: "USD", codes.brl: "BRL"}
    if form == "SEL":
        asset = _one_bond(house, detail.IdentdTitSEL, line.DtVenc, at, within)
        tag, least_tag = "QtdTit", "QtdMinTit"
    elif form == "ME" and detail.CodMoeda in currencies:
        asset, tag, least_tag = currencies[detail.CodMoeda], "VlrME", "VlrMinME"
    elif form == "Otr" and detail.TpOtrAtv == codes.asset_reais:
        asset, tag, least_tag = "BRL", "Vlr", "VlrMin"
    else:
        raise Refusal(Fault.BAD_ASSET, within, phrase("asset_not_taken"))
    if request.TpAtv != kind_of(house, asset):
        raise Refusal(Fault.BAD_ASSET, "TpAtv", phrase("asset_kind_is", kind=kind_of(house, asset)))
    purposes = [codes.purpose_collateral]
    purposes += [codes.purpose_fund] if asset == "BRL" else []
    purposes += [PAYS_A_DEBIT] if asset in CURRENCIES and isinstance(request, LDL1006) else []
    if line.FinlddCob not in purposes:
        raise Refusal(Fault.BAD_PURPOSE, f"{at}/FinlddCob", phrase("purpose_unsuited"))
    quantity, place = Decimal(getattr(detail, tag) or 0), f"{within}/{tag}"
    if quantity <= 0:
        raise Refusal(Fault.NOT_ABOVE_ZERO, place, phrase("not_above_zero"))
    if max(quantity, quantity * house.unit_brl(asset)) >= LARGEST_TOTAL:
        raise Refusal(Fault.BAD_CONTENT, place, phrase("holding_too_large", bank=house.bank(ispb)))
    given = getattr(detail, least_tag, None)
    least = quantity if given is None else Decimal(given)
    if not 0 <= least <= quantity:
        raise Refusal(Fault.BAD_CONTENT, f"{within}/{least_tag}", phrase("least_out_of_range"))
    return AssetLine(line.NumCtrlReqIF, line.FinlddCob, asset, quantity, least, form, place)


def _one_bond(house: House, code: str, matures_on: date | None, at: str, within: str) -> str:
    if not bonds_named(house, code, None):
        raise Refusal(Fault.BAD_BOND, f"{within}/IdentdTitSEL", phrase("asset_not_taken"))
    if len(bonds := bonds_named(house, code, matures_on)) != 1:
        raise Refusal(Fault.BAD_MATURITY, f"{at}/DtVenc", phrase("maturity_names_no_bond"))
    return bonds[0].code
