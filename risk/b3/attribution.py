"""Attributing a failure to the debtors under whoever failed to name a defaulter (annex 1)."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from risk.b3.chain import Chain, Link
from risk.money import ZERO
from risk.safeguards.shares import share_out


@dataclass(frozen=True, slots=True)
class NetBalance:
    """A client's or participant's SLM, negative when owed. `direct`: it paid the house itself."""

    chain: Chain
    amount: Decimal
    direct: bool = False

    def __post_init__(self) -> None:
        if self.chain.checked().link not in (Link.CLIENT, Link.PARTICIPANT):
            raise ValueError("a balance is a client's or a participant's")


@dataclass(frozen=True, slots=True)
class Attribution:
    """VF, the failer's own debt as a client, and each debtor's VFA(i). All are positive."""

    failer: Chain
    failed: Decimal
    own: Decimal
    shares: dict[Chain, Decimal]


class Balances:
    def __init__(self, balances: Iterable[NetBalance]) -> None:
        self._clients: defaultdict[Chain, list[NetBalance]] = defaultdict(list)
        self._participants: defaultdict[str, dict[Chain, NetBalance]] = defaultdict(dict)
        for balance in balances:
            chain = balance.chain
            if not chain.client:
                self._participants[chain.member][chain] = balance
            elif not balance.direct:
                for above in {chain.up_to(link) for link in Link} - {chain}:
                    self._clients[above].append(balance)

    def attribute(self, failer: Chain, failed: Decimal, *, passed_on: bool = False) -> Attribution:
        """A1.1 to A1.9. Nobody is attributed more than it owes.

        A share `passed_on` by the member is already net of the member's own account.
        """
        apart = failer.member if passed_on else ""
        clients = [c for c in self._clients[failer] if c.chain.client != apart]
        owed: defaultdict[Chain, Decimal] = defaultdict(Decimal)
        if failer.link is Link.MEMBER:
            stated = self._participants[failer.member]
            owed.update({chain: -b.amount for chain, b in stated.items() if not b.direct})
            for client in clients:
                participant = client.chain.up_to(Link.PARTICIPANT)
                is_own = client.chain.client == failer.name
                if participant not in stated and not is_own:
                    owed[participant] -= client.amount
                elif participant in stated and participant in owed and is_own:
                    owed[participant] += client.amount
        else:
            owed.update({c.chain: -c.amount for c in clients if c.chain.client != failer.name})
        own = max(ZERO, -sum((c.amount for c in clients if c.chain.client == failer.name), ZERO))
        debts = {chain: debt for chain, debt in sorted(owed.items()) if debt > 0}
        return Attribution(failer, failed, own, share_out(max(ZERO, failed - own), debts))
