"""Refusing to start with a configuration that would abandon business open in the store."""

from gateway.service.writer import load_house
from gateway.store.store import Store
from gateway.wording import words
from handlers.clearing_house import ClearingHouse
from handlers.governance.obligations import what_is_abandoned
from handlers.house import House, SettingsMismatch
from handlers.node.phrases import phrase
from handlers.recorded import settings_in_force
from handlers.settings import Settings
from schemas import Codec


def load_checked(settings: Settings, codec: Codec, store: Store) -> ClearingHouse:
    """The house, for a process that will decide. One that only reads needs no such check."""
    check_fits(house := load_house(settings, codec, store), settings, store)
    return house


def check_fits(house: House, settings: Settings, store: Store) -> None:
    if faults := what_is_abandoned(house, settings, known=bool(settings_in_force(store))):
        raise SettingsMismatch(words(phrase("would_abandon", faults=faults)))
