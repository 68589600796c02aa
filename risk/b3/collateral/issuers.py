"""Limits that refuse a deposit: on what banks issue (6.3.1, 6.3.2) and on third parties (6.3.3)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from risk.b3.collateral.model import (
    BANK_ISSUED,
    BANK_PAPER,
    Book,
    Figure,
    Holding,
    Refusal,
    Role,
    Unchecked,
)
from risk.money import ZERO, grouped, round_up


class _Totals(NamedTuple):
    """The sums of VE(i), of its linked part, of G(i) and of ECR(i), or one depositor's terms."""

    value: Decimal = ZERO
    linked: Decimal = ZERO
    excess: Decimal = ZERO
    residual: Decimal = ZERO


@dataclass(slots=True)
class _Bank:
    """A conglomerate's LE, with p1, p2 and p4 times it, and what it posted to go beyond them."""

    limit: Decimal
    each: Decimal
    linked: Decimal
    extension: Decimal
    posted: Decimal
    totals: _Totals = field(default_factory=_Totals)
    depositors: dict[str, _Totals] = field(default_factory=dict)

    def after(self, group: str, value: Decimal, linked: bool) -> tuple[_Totals, _Totals]:
        old = self.depositors.get(group, _Totals())
        total, via = old.value + value, old.linked + linked * value
        excess = max(ZERO, total - self.extension)
        new = _Totals(total, via, excess, max(ZERO, via - excess))
        return new, _Totals(*(t + n - o for t, n, o in zip(self.totals, new, old, strict=True)))

    def required(self, totals: _Totals) -> Decimal:
        """6.6 to 6.13."""
        covered = totals.excess + max(ZERO, totals.residual - self.linked)
        return round_up(covered + max(ZERO, totals.value - covered - self.limit))


class IssuerLimits:
    def __init__(self, book: Book, holdings: Sequence[Holding], unchecked: Unchecked) -> None:
        self._book, self._unchecked = book, unchecked
        self._banks: dict[str, _Bank] = {}
        self._posted: defaultdict[str, Decimal] = defaultdict(Decimal)
        self._used: defaultdict[tuple[str, ...], Decimal] = defaultdict(Decimal)
        self._granted: dict[tuple[str, str], Decimal] = {}
        self._blocked = {book.group(h.holder) for h in book.holders.values() if h.limits_blocked}
        for holder in book.holders.values():
            for name in ("issue_limit", "third_party_limit"):
                if (limit := getattr(holder, name)) is not None:
                    key = (name, book.group(holder.holder))
                    self._granted[key] = self._granted.get(key, ZERO) + limit
        for holding in holdings:
            if holding.account.role is Role.ISSUER and not holding.refusals:
                self._posted[holding.group] += holding.value

    def admit(self, holding: Holding) -> list[Refusal]:
        """Count a deposit against its limits, unless it would breach one."""
        if holding.asset.kind in BANK_ISSUED:
            return self._bank_issued(holding)
        return self._third_party(holding) if holding.deposit.provider else []

    def required(self) -> dict[str, Decimal]:
        """The collateral that each issuing conglomerate must keep."""
        return {group: bank.required(bank.totals) for group, bank in self._banks.items()}

    def _bank_issued(self, holding: Holding) -> list[Refusal]:
        book, asset, group = self._book, holding.asset, holding.group
        issuer = book.group(asset.issuer)
        bank = self._bank(issuer)
        if bank is None:
            return [Refusal("6.1.1", f"{asset.issuer} has no issue_limit, so is not approved")]
        found = list(self._if_blocked(holding, issuer, "6.3.1"))
        if group in self._banks and issuer in self._banks[group].depositors:
            found.append(Refusal("6.3.1.1", f"{issuer} already posts what {group} issues"))
        linked = issuer in map(book.group, holding.account.intermediaries)
        own, totals = bank.after(group, holding.value, linked)
        breaches = [
            *_over("(6.2)", f"{group} would hold of {issuer}", own.value, bank.each),
            *_over("(6.4)", f"{issuer}'s own group would take in", totals.linked, bank.linked),
            *_over("6.3.1.1", f"{issuer}'s paper would total", totals.value, bank.limit),
        ]
        if not bank.posted:
            found += breaches
        elif breaches:
            found += _over(
                "(6.13)", f"{issuer} would have to post", bank.required(totals), bank.posted
            )
        locked = holding.value if asset.kind in BANK_PAPER and not asset.redeemable else ZERO
        if locked:
            total = self._used["locked", group] + locked
            most = self._figure("max_unredeemable", "(6.14)")
            found += _over("(6.14)", f"{group}'s unredeemable paper would total", total, most)
        if not found:
            bank.depositors[group], bank.totals = own, totals
            self._used["locked", group] += locked
        return found

    def _bank(self, issuer: str) -> _Bank | None:
        if issuer not in self._banks:
            limit = self._limit("issue_limit", issuer, "(6.1)")
            if limit is None:
                return None
            p1, p2 = self._figure("depositor_share", "(6.3)"), self._figure("linked_share", "(6.5)")
            p4 = self._book.parameters.extension_share
            shares = (limit if p is None else p * limit for p in (p1, p2, p1 if p4 is None else p4))
            each, linked, extension = shares
            self._banks[issuer] = _Bank(limit, each, linked, extension, self._posted[issuer])
        return self._banks[issuer]

    def _third_party(self, holding: Holding) -> list[Refusal]:
        provider, client = self._book.group(holding.deposit.provider), holding.group
        limit = self._limit("third_party_limit", provider, "(6.15)")
        if limit is None:
            return [Refusal("6.3.3", f"{provider} has no third_party_limit")]
        share = self._figure("third_party_share", "(6.17)")
        keys = [("provided", provider), ("provided", provider, client)]
        total, each = (self._used[key] + holding.value for key in keys)
        found = [
            *self._if_blocked(holding, provider, "6.3.3"),
            *_over("6.3.3.1", f"{provider} would post for clients", total, limit),
            *_over("(6.16)", f"{provider} would post for {client}", each, share and share * limit),
        ]
        if not found:
            self._used.update(zip(keys, (total, each), strict=True))
        return found

    def _limit(self, name: str, group: str, rule: str) -> Figure:
        """What the conglomerate's members were granted, within the ceiling for any one."""
        if (name, group) not in self._granted:
            return None
        granted, ceiling = self._granted[name, group], self._figure(f"max_{name}", rule)
        return granted if ceiling is None else min(granted, ceiling)

    def _if_blocked(self, holding: Holding, group: str, rule: str) -> Iterator[Refusal]:
        if group in self._blocked and holding.deposit.deposited_on in (None, self._book.today):
            yield Refusal(rule, f"{group}'s limits are blocked for new deposits")

    def _figure(self, name: str, rule: str) -> Figure:
        return self._unchecked.figure(self._book.parameters, name, rule)


def _over(rule: str, what: str, amount: Decimal, limit: Figure) -> Iterator[Refusal]:
    if limit is not None and amount > limit:
        yield Refusal(rule, f"{what} R$ {grouped(amount)}, above R$ {grouped(limit)}")
