"""A change of settings, which is an input like any other, and the admission of a bank (6.3)."""

import json
from collections.abc import Sequence

from handlers import commands
from handlers.book.account import Account
from handlers.book.governance import LATEST, Difference, SettingsVersion
from handlers.governance.obligations import what_is_abandoned
from handlers.house import House
from handlers.money import movements
from handlers.money.opening import open_ledger
from handlers.node.phrases import Phrase, Text, phrase
from handlers.recorded import as_recorded, differences
from handlers.refusals import CommandRefused
from handlers.settings import Settings
from handlers.settlement import timetable
from risk.money import ZERO

_MOST_TOLD = 40  # In words. The version keeps them all.


def reload(house: House, command: commands.Reload) -> Phrase:
    """A gateway that has a file turns the command into `configure` before it gets here."""
    raise CommandRefused(phrase("nothing_to_reload"))


def checked_differences(house: House, command: commands.Configure) -> list[Difference]:
    settings = Settings.model_validate(command.settings)
    if faults := what_is_abandoned(house, settings):
        raise CommandRefused(phrase("would_abandon", faults=faults))
    return differences(house.settings, settings)


def configure(house: House, command: commands.Configure, signed_by: Sequence[str] = ()) -> Phrase:
    changes, latest = checked_differences(house, command), house.book.versions.get(LATEST)
    if latest and not changes:
        return phrase("settings_unchanged")
    settings, issuer = Settings.model_validate(command.settings), command.issuer or ""
    others = [name for name in signed_by if name != issuer.lower()]
    number, recorded = latest.number + 1 if latest else 1, json.dumps(as_recorded(settings))
    version = SettingsVersion(number, house.now, recorded, changes, issuer, ", ".join(others))
    for key in (str(number), LATEST):
        house.book.versions.put(key, version)
        house.book.versions.retire(key)
    if not changes:
        return phrase("settings_recorded", count=len(settings.agents))
    who = [issuer or phrase("somebody_unnamed"), *others]
    house.note("settings_changed", text := phrase("settings_changed", who=who, what=tell(changes)))
    for change in changes:
        if _is_overridden(house, change.key):
            house.note("setting_overridden", phrase("setting_overridden", key=change.key))
    _take_up(house, settings, admits=not command.at_start)
    return text


def tell(changes: Sequence[Difference]) -> Phrase:
    told: list[Text] = [_tell_one(*change) for change in changes[:_MOST_TOLD]]
    if len(changes) > _MOST_TOLD:
        told.append(phrase("more_differences", count=len(changes) - _MOST_TOLD))
    return phrase("setting_differences", differences=told)


def enable_newcomers(house: House) -> None:
    book = house.book
    for ispb in sorted(book.newcomers.live):
        if (book.accounts.live[ispb].fund_brl or ZERO) >= house.quota_brl(ispb):
            book.newcomers.retire(ispb)
            house.note("bank_may_trade", phrase("bank_may_trade", bank=house.bank(ispb)))


def _take_up(house: House, settings: Settings, *, admits: bool) -> None:
    """Unless it `admits`, a new bank's quota is taken as paid, as it is for a new house."""
    book = house.book
    newcomers = [a for a in settings.agents if admits and a.ispb not in book.accounts.live]
    for agent in newcomers:
        book.accounts.put(
            agent.ispb, Account(agent.collateral_brl, fund_brl=agent.fund_brl or ZERO)
        )
        book.newcomers.put(agent.ispb, house.today)
    house.adopt(settings)
    open_ledger(house)
    book.holds.retry_all = True
    for _, session in sorted(book.sessions.live.items()):
        if not (session.done or session.rescheduled) and session.day >= house.today:
            session.times = timetable.standard_times(house, session.day)
            timetable.plan(house, session)
    for ispb in (agent.ispb for agent in newcomers):
        text = phrase("bank_admitted", bank=house.bank(ispb), amount=house.quota_brl(ispb))
        house.note("bank_admitted", text)
    if newcomers:
        movements.call_for_quotas(house)


def _is_overridden(house: House, key: str) -> bool:
    """The configuration gives these only until a command does."""
    totals, (section, *rest) = house.book.totals, key.split(".")
    if section == "agents" and len(rest) == 2 and rest[0] in house.book.accounts.live:
        account = house.book.accounts.live[rest[0]]
        given: dict[str, object] = {
            "limit_usd": account.limit_usd,
            "first_limit_usd": account.first_limit_usd,
            "additional_collateral": account.additional,
            "status": account.status,
        }
        return given.get(rest[1]) is not None
    given = {f"collateral.bonds.{code}.price_brl": x for code, x in totals.bond_prices.items()}
    given |= {f"risk.{x}": getattr(totals, x) for x in ("market_rate", "stress", "trading_stress")}
    return given.get(key) is not None


def _tell_one(key: str, before: str, after: str) -> Phrase:
    if not before:
        return phrase("setting_added", key=key, after=after)
    if not after:
        return phrase("setting_removed", key=key, before=before)
    return phrase("setting_changed", key=key, before=before, after=after)
