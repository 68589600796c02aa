from datetime import datetime
from functools import partial

import pytest

from gateway.config.model import Configuration
from gateway.recovery.obligations import load_checked
from gateway.simulation.gateway import SimulatedGateway
from gateway.store.store import open_store
from handlers.commands import Configure, parse_command
from handlers.house import SettingsMismatch
from handlers.recorded import as_recorded
from tests.gateway.recovery.rig import Day, refusal
from tests.support.messages import D0, D2, HOUSE, A, B, C, cnpj
from tests.support.world import ROOMY, codec, settling

LINES = {"settlement": {"correspondents": [{"name": "Gama", "ispb": C, **ROOMY}]}}
NO_ACCOUNT = {"correspondent_account": None}


def settings(**changes):
    return Configuration.model_validate(settling(**LINES | changes))


def run_until(store, at, banks):
    """Alfa buys dollars from Beta, for the third day. Only `banks` ever answer."""
    usual = settings()
    agents = [agent for agent in usual.agents if agent.ispb in banks]
    house = SimulatedGateway(usual, store, datetime.fromisoformat(f"{D0}T09:00"), usual.agents)
    house.writer.interject([Configure(settings=as_recorded(usual))])
    terms = {"buyer": A, "seller": B, "usd": 1_000_000, "rate": 5, "settles_on": D2}
    house.command(parse_command({"type": "electronic_trade", "id": "1", **terms}))
    house.banks = {agent.ispb: house.banks[agent.ispb] for agent in agents}
    house.run_until(datetime.fromisoformat(at))


CHANGES = {
    "house.correspondent_account: settlement would stop": {"house": NO_ACCOUNT},
    "settlement.enabled": {"settlement": {"enabled": False, **LINES["settlement"]}},
    "house.cnpj": {"house": {"cnpj": cnpj("87654321")}},
    "house.central_bank_ispb": {"house": {"central_bank_ispb": "87654321"}},
    r"agents\[1\].cnpj": {"agents": {B: {"cnpj": cnpj("87654321")}}},
    r"agents\[0\].correspondent_account": {"agents": {A: NO_ACCOUNT}},
}


def test_each_change_is_refused_while_a_balance_is_open(new_store):
    with open_store(new_store(), HOUSE, writer=True) as store:
        run_until(store, f"{D0}T10:00", (A, B))
        for key, change in CHANGES.items():
            with pytest.raises(SettingsMismatch, match=key):
                load_checked(settings(**change), codec(), store)
        harmless = settings(house={"correspondent_account": "901"}, agents={B: NO_ACCOUNT})
        assert load_checked(harmless, codec(), store).book.accounts.live[A].balances


def test_each_is_allowed_once_everything_is_settled(tmp_path):
    with open_store(tmp_path / "house.db", HOUSE, writer=True) as store:
        run_until(store, "2026-10-23T05:00", (A, B))
        for change in CHANGES.values():
            assert (
                not load_checked(settings(**change), codec(), store).book.accounts.live[A].balances
            )


def test_accounts_and_correspondents_stay_while_dollars_are_awaited(tmp_path):
    with open_store(tmp_path / "house.db", HOUSE, writer=True) as store:
        run_until(store, f"{D2}T13:20", (A,))
        load = partial(load_checked, codec=codec(), store=store)
        with pytest.raises(SettingsMismatch, match="Beta has been asked to pay dollars"):
            load(settings(house={"correspondent_account": "901"}))
        with pytest.raises(SettingsMismatch, match="Gama is gone"):
            load(settings(settlement={}))


def test_serve_names_the_key_and_leaves_the_balances(net):
    Day(net).trade()
    net.configure()
    assert "house.correspondent_account" in refusal(net.start(clock="2026-10-21T09:00"))
    assert len(net.ask("positions")["positions"]) == 2
