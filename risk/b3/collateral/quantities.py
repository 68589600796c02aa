"""Limits on one group's quantity of a security (6.3.4). The excess is worth nothing."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal

from risk.b3.collateral.model import (
    DOMESTIC_ETFS,
    FOREIGN_ETFS,
    LENDABLE,
    LIMITED_BY_QUANTITY,
    Asset,
    Book,
    Figure,
    Holding,
    Kind,
    Unchecked,
    floor,
    quotient,
)
from risk.money import ZERO, grouped

_ONE = Decimal(1)
_EQUATIONS = {
    **dict.fromkeys(LIMITED_BY_QUANTITY, "(6.18)"),
    **dict.fromkeys(DOMESTIC_ETFS, "(6.20)"),
    **dict.fromkeys(FOREIGN_ETFS, "(6.22)"),
    Kind.BDR: "(6.19)",
    Kind.CORPORATE_ETF: "(6.21)",
    Kind.FOREIGN_SHARE: "(6.23)",
    Kind.DEBENTURE: "(6.24)",
}


class QuantityLimits:
    def __init__(self, book: Book, unchecked: Unchecked) -> None:
        self._book, self._unchecked = book, unchecked
        self.limits: dict[str, Figure] = {}
        self._market: defaultdict[tuple[str, str], Decimal] = defaultdict(Decimal)
        self._lent: defaultdict[tuple[str, str], Decimal] = defaultdict(Decimal)
        for asset in book.assets.values():
            for bucket in self._buckets(asset):
                self._market[bucket] += (asset.issued or ZERO) * asset.price
        for (holder, name), quantity in book.lent.items():
            if book.assets[name].kind in LENDABLE:
                self._lent[book.group(holder), name] += quantity

    def apply(self, holdings: Sequence[Holding]) -> None:
        """What a group has lent fills its limit first."""
        used = self._lent.copy()
        spent: defaultdict[tuple[str, tuple[str, str]], Decimal] = defaultdict(Decimal)
        for holding in holdings:
            asset, group, kept = holding.asset, holding.group, holding.deposit.quantity
            if asset.kind not in LIMITED_BY_QUANTITY:
                continue
            if (limit := self.limit(asset)) is not None:
                room = max(ZERO, limit - used[group, asset.asset])
                reason = f"{group} is above the limit of {limit:,f} units"
                kept = _keep(holding, kept, room, _EQUATIONS[asset.kind], reason)
            for bucket in self._buckets(asset):
                if (most := self._bucket_limit(bucket)) is not None:
                    room = quotient(most - spent[group, bucket], asset.price, _ONE)
                    reason = f"{group} is above R$ {grouped(most)} in debentures of {bucket[1]}"
                    kept = _keep(holding, kept, room, bucket[0], reason)
            used[group, asset.asset] += kept
            for bucket in self._buckets(asset):
                spent[group, bucket] += kept * asset.price

    def excess_lending(self) -> dict[tuple[str, str], Decimal]:
        """By group and asset. It draws additional margin, for which the manual has no formula."""
        limits = {key: self.limit(self._book.assets[key[1]]) for key in sorted(self._lent)}
        return {
            key: self._lent[key] - limit
            for key, limit in limits.items()
            if limit is not None and self._lent[key] > limit
        }

    def limit(self, asset: Asset) -> Figure:
        """In whole units: the one that B3 publishes if it is given, or else its formula's."""
        if asset.asset not in self.limits:
            self.limits[asset.asset] = None  # Ends the search in an index that contains itself.
            limit = self._formula(asset) if asset.limit is None else asset.limit
            if limit is None:
                rule = _EQUATIONS.get(asset.kind, "(6.20)")
                self._unchecked[f"limit of {asset.asset}"] = rule
            self.limits[asset.asset] = None if limit is None else floor(limit, _ONE)
        return self.limits[asset.asset]

    def _formula(self, asset: Asset) -> Figure:
        kind, liquidity = asset.kind, asset.liquidity_limit
        if kind is Kind.DEBENTURE:
            return _least(_product(asset.coefficient, asset.issued), asset.fixed_limit)
        traded = _product(asset.coefficient, asset.daily_quantity)
        if kind is Kind.FOREIGN_SHARE:
            return _least(traded, liquidity)
        if kind in DOMESTIC_ETFS:
            return max((n for n in (traded, self._by_index(asset)) if n is not None), default=None)
        terms = [traded]
        if kind is Kind.BDR or kind in FOREIGN_ETFS:
            terms += [liquidity, None if kind is Kind.BDR else asset.redemption_limit]
        given = [term for term in terms if term is not None]
        return sum(given, ZERO) if given else None

    def _by_index(self, etf: Asset) -> Figure:
        """A / P of 6.20 and 6.21: the units at which the first constituent's limit is reached."""
        parts = self._book.constituents.get(etf.asset)
        if not parts:
            return None
        reducer = self._unchecked.figure(self._book.parameters, "etf_reducer", "(6.20)")
        weights: defaultdict[tuple[str, str], Decimal] = defaultdict(Decimal)
        bounds = []
        for name, weight in parts.items():
            part = self._book.assets[name]
            limit = self.limit(part)
            if limit is None:
                return None
            bounds.append((part.price * limit, weight))
            for bucket in self._buckets(part):
                weights[bucket] += weight
        for bucket, weight in weights.items():
            if (most := self._bucket_limit(bucket)) is not None:
                bounds.append((most, weight))
        if reducer is None:
            return None
        return min(quotient(most, weight * reducer * etf.price, _ONE) for most, weight in bounds)

    def _buckets(self, asset: Asset) -> Iterator[tuple[str, str]]:
        if asset.kind is Kind.DEBENTURE:
            yield "(6.25)", self._book.group(asset.issuer)
            yield "(6.26)", asset.band

    def _bucket_limit(self, bucket: tuple[str, str]) -> Figure:
        rule, name = bucket
        given = self._book.issuer_buckets if rule == "(6.25)" else self._book.duration_buckets
        if name not in given:
            self._unchecked[f"debenture limit of {name or 'a duration band'}"] = rule
            return None
        return floor(min(given[name].share * self._market[bucket], given[name].fixed))


def _keep(holding: Holding, quantity: Decimal, room: Decimal, rule: str, reason: str) -> Decimal:
    if quantity > room:
        holding.excess += quantity - room
        holding.cut(holding.counted - floor(room * holding.unit), rule, reason)
    return min(quantity, room)


def _product(first: Figure, second: Figure) -> Figure:
    return None if first is None or second is None else first * second


def _least(*figures: Figure) -> Figure:
    return min((figure for figure in figures if figure is not None), default=None)
