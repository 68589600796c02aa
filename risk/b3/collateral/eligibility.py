"""Which assets are accepted, and from whom (6.1, and the bars of 6.3.1 and 6.3.3)."""

import operator
from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal

from risk.b3.chain import HOUSE
from risk.b3.collateral.model import (
    BANK_ISSUED,
    BANK_PAPER,
    DOMESTIC_ETFS,
    FOREIGN_ETFS,
    LIMITED_BY_QUANTITY,
    OFFSHORE,
    Asset,
    Book,
    Figure,
    Holding,
    Kind,
    Purpose,
    Refusal,
    Role,
    Unchecked,
)

RESOLUTION_2687 = "2687"
_SIX = frozenset(("US", "GB", "FR", "NL", "KY", "LU"))
_RESIDENCES = {
    **dict.fromkeys(OFFSHORE, frozenset(("US", "GB", "NL"))),
    **dict.fromkeys((Kind.EUR, Kind.GERMAN_BOND, Kind.ADR), _SIX),
    **dict.fromkeys((Kind.USD, Kind.US_TREASURY), _SIX | {RESOLUTION_2687}),
}
RESIDENCES = ("BR", *sorted(_SIX), RESOLUTION_2687, "other")
_CASH_AND_BONDS = (Kind.BRL, Kind.FEDERAL_BOND)
_Test = Callable[[Decimal, Decimal], bool]
_WORDS: dict[_Test, str] = {operator.ge: "below", operator.le: "above", operator.lt: "not below"}


class Eligibility:
    def __init__(self, book: Book, unchecked: Unchecked) -> None:
        self._book, self._unchecked = book, unchecked
        self._assets: dict[str, list[Refusal]] = {}

    def refusals(self, holding: Holding) -> list[Refusal]:
        return [
            *self.of_asset(holding.asset),
            *self._for_purpose(holding),
            *self._from_holder(holding),
            *self._as_bank_issued(holding),
            *self._from_third_party(holding),
        ]

    def of_asset(self, asset: Asset) -> list[Refusal]:
        if asset.asset not in self._assets:
            # Stands while the asset is being judged, for an index that contains itself.
            self._assets[asset.asset] = [Refusal("6.1.1", "it is its own constituent")]
            found = [Refusal("6.1", reason) for reason in self._general(asset)]
            found += (Refusal("6.1.1", reason) for reason in self._by_kind(asset))
            self._assets[asset.asset] = found
        return self._assets[asset.asset]

    def _general(self, asset: Asset) -> Iterator[str]:
        if asset.insolvent:
            yield "the issuer is in recovery, intervention or bankruptcy"
        if asset.worst_haircut is not None:
            most = self._unchecked.figure(self._book.parameters, "max_haircut", "6.1")
            yield from _compare("worst_haircut", asset.worst_haircut, operator.le, most)

    def _by_kind(self, asset: Asset) -> Iterator[str]:
        kind = asset.kind
        if kind in (Kind.SHARE, Kind.UNIT, Kind.DEBENTURE) and (
            self._book.group(asset.issuer) == self._book.group(HOUSE)
        ):
            yield "it is issued by B3 or its group"
        if kind is Kind.FEDERAL_BOND and not asset.rediscountable:
            yield "it is not marked as rediscountable at Banco Central"
        elif kind in BANK_PAPER and asset.indexer not in ("fixed", "di", "ipca"):
            yield "it is neither at a fixed rate nor indexed to DI or IPCA"
        elif kind is Kind.FOREIGN_SHARE:
            if not asset.facility:
                yield "it is not marked as having a liquidity facility"
            if not asset.on_list:
                yield "it is not marked as on B3's list (on_list)"
            yield from self._screen(asset)
        elif kind in LIMITED_BY_QUANTITY and not asset.on_list:
            yield from self._unlisted(asset)

    def _unlisted(self, asset: Asset) -> Iterator[str]:
        """The criteria by which B3 draws up its lists."""
        kind = asset.kind
        if kind in (Kind.SHARE, Kind.UNIT):
            yield from self._screen(asset)
            yield from self._test("free_float", asset.free_float, operator.ge, "min_free_float")
        elif kind is Kind.ADR:
            share = self._book.assets.get(asset.underlying)
            if not share or self.of_asset(share):
                yield f"its underlying share is not {'eligible' if share else 'given'}"
        elif kind is Kind.DEBENTURE:
            yield from self._debenture(asset)
        elif kind in DOMESTIC_ETFS:
            faults = list(self._constituents(asset))
            if kind is not Kind.EQUITY_ETF:
                yield from faults
            elif faults and (screened := list(self._screen(asset))):
                yield from (*screened, *faults)
        elif not (asset.facility or (kind in FOREIGN_ETFS and asset.brl_redemption)):
            yield from self._screen(asset)
        if kind is Kind.FOREIGN_BOND_ETF:
            yield from self._constituents(asset)

    def _screen(self, asset: Asset) -> Iterator[str]:
        yield from _compare("average_close", asset.average_close, operator.ge, Decimal(1))
        for name in ("days_traded", "daily_trades", "daily_value"):
            yield from self._test(name, getattr(asset, name), operator.ge, f"min_{name}")

    def _constituents(self, asset: Asset) -> Iterator[str]:
        names = self._book.constituents.get(asset.asset)
        if not names:
            yield "its constituents are not given"
        elif barred := [name for name in names if self.of_asset(self._book.assets[name])]:
            yield f"its constituent {barred[0]} is not eligible"

    def _debenture(self, asset: Asset) -> Iterator[str]:
        size = None if asset.issued is None else asset.issued * asset.price
        for name, value, test, parameter in (
            ("rating", asset.rating, operator.le, "max_rating"),
            ("duration", asset.duration, operator.lt, "max_duration"),
            ("daily_value", asset.daily_value, operator.ge, "min_daily_value"),
            ("issued x price", size, operator.ge, "min_issue"),
            ("spread", asset.spread, operator.le, "max_spread"),
            ("days_traded", asset.days_traded, operator.ge, "min_days_traded"),
        ):
            yield from self._test(name, value, test, f"debenture_{parameter}")
        for fault, reason in (
            (not asset.lfl, "it is not marked as taken in Banco Central's LFL line"),
            (not asset.matures_on, "it has no maturity date"),
            (asset.convertible, "it is convertible"),
            (not asset.listed_issuer, "its issuer is not marked as listed"),
        ):
            if fault:
                yield reason

    def _test(self, name: str, value: Figure, test: _Test, parameter: str) -> Iterator[str]:
        bound = self._unchecked.figure(self._book.parameters, parameter, "6.1.1")
        return _compare(name, value, test, bound)

    def _for_purpose(self, holding: Holding) -> Iterator[Refusal]:
        account, kind = holding.account, holding.asset.kind
        if account.role is Role.CLIENT:
            fits = kind is not Kind.FILCB
        elif account.purpose is Purpose.MARGIN:
            fits = kind is Kind.FEDERAL_BOND
        else:
            fits = (
                kind is Kind.FILCB if account.purpose is Purpose.FUND else kind in _CASH_AND_BONDS
            )
        if not fits:
            yield Refusal("table 6.3", f"a {account.role}'s {account.purpose} takes no {kind}")

    def _from_holder(self, holding: Holding) -> Iterator[Refusal]:
        book, asset = self._book, holding.asset
        holder = book.holder(holding.account.holder)
        if asset.kind in _RESIDENCES:
            if holder.residence not in _RESIDENCES[asset.kind]:
                yield Refusal("6.1.1", f"residence {holder.residence} may not post {asset.kind}")
        elif holder.residence == RESOLUTION_2687:
            yield Refusal("6.1.1", "a Resolution 2.687 client may post only dollars and Treasuries")
        if asset.issuer and asset.kind in BANK_ISSUED | LIMITED_BY_QUANTITY:
            issuers = book.group(asset.issuer)
            if issuers == holding.group:
                yield Refusal("6.1.1", "it is issued by the depositor's own group")
            elif holder.manager and issuers == book.group(holder.manager):
                yield Refusal("6.1.1", "it is issued by the group of the fund's manager")

    def _as_bank_issued(self, holding: Holding) -> Iterator[Refusal]:
        book, asset = self._book, holding.asset
        if asset.kind not in BANK_ISSUED:
            return
        if book.holder(holding.account.holder).bank:
            yield Refusal("6.3.1", "a bank may not post what banks issue")
        if asset.matures_on and asset.matures_on < book.today:
            yield Refusal("6.1.1", f"it matured on {asset.matures_on}")
        if asset.kind in BANK_PAPER:
            years = 5 if asset.specific_liquidity else 2
            start, end = holding.deposit.deposited_on or book.today, asset.matures_on or date.max
            if (end.year - years, end.month, end.day) > (start.year, start.month, start.day):
                yield Refusal("6.1.1", f"it matures more than {years} years after its deposit")

    def _from_third_party(self, holding: Holding) -> Iterator[Refusal]:
        provider, account = holding.deposit.provider, holding.account
        if not provider:
            return
        if holding.asset.kind is not Kind.FEDERAL_BOND or account.role is not Role.CLIENT:
            yield Refusal("6.1.2", "a third party may post only federal bonds, for a client")
        elif provider not in account.intermediaries:
            yield Refusal("6.3.3", f"{provider} is not in the client's chain")


def _compare(name: str, value: Figure, test: _Test, bound: Figure) -> Iterator[str]:
    if bound is not None and value is None:
        yield f"its {name} is not given"
    elif bound is not None and value is not None and not test(value, bound):
        yield f"its {name} of {value:f} is {_WORDS[test]} {bound:f}"
