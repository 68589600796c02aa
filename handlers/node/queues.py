"""RSFN queue names: QL.<kind>.<sender>.<receiver>.<suffix>."""

from collections.abc import Iterable
from itertools import product

SUFFIX_OF_DOMAIN = {"SPB01": "01", "MES01": "02"}  # Assumed; see docs/reference/assumptions.md.
_DOMAIN_OF_SUFFIX = {suffix: domain for domain, suffix in SUFFIX_OF_DOMAIN.items()}

BUSINESS_KINDS = ("REQ", "RSP")
ALL_KINDS = (*BUSINESS_KINDS, "SUP", "REP")


def queue_name(kind: str, sender: str, receiver: str, domain: str) -> str:
    return f"QL.{kind}.{sender}.{receiver}.{SUFFIX_OF_DOMAIN[domain]}"


def queue_names(
    kinds: Iterable[str], senders: Iterable[str], receivers: Iterable[str]
) -> list[str]:
    return [queue_name(*parts) for parts in product(kinds, senders, receivers, SUFFIX_OF_DOMAIN)]


def correspondent_queue(ispb: str) -> str:
    """Where the house leaves its dollar payment orders. It is no part of the RSFN."""
    return f"spb-gateway.{ispb}.correspondent"


def sender_of(queue: str) -> str:
    return queue.split(".")[2]


def receiver_of(queue: str) -> str:
    return queue.split(".")[3]


def domain_of(queue: str) -> str:
    return _DOMAIN_OF_SUFFIX[queue[-2:]]


def carries_reports(queue: str) -> bool:
    return queue.startswith("QL.REP.")
