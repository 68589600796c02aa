"""A node with two handlers, restarted from its records before every input."""

from datetime import date, datetime

from gateway.config.model import Configuration
from gateway.simulation.banks.bank import Bank
from handlers.node import general
from handlers.node.node import Node
from handlers.node.state import State
from handlers.node.step import Inbound, Refusal
from schemas import Codec
from schemas.catalogue.dollars import BMC0253, BMC0253R1
from schemas.catalogue.general import GEN0001, GEN0003, GEN0012
from schemas.model import Role, path
from tests.support.house import DictStore, configuration
from tests.support.messages import D0, HOUSE, stamp

CODEC = Codec()
SETTINGS = Configuration.model_validate(configuration())
USES = "Grupo_BMC0253_MoedaDepositada"


def _grant_each(node, document):
    uses = getattr(document.message, USES)
    for index, use in enumerate(uses):
        if use.VlrTot < 0:
            raise Refusal("EBMC0050", path(USES, index, "VlrTot"), "it is negative")
    lines = [dict(use) | {"SitReqBMC": 1} for use in uses]
    tags = dict(document.message) | {"Grupo_BMC0253R1_MoedaDepositada": lines}
    node.reply(document, BMC0253R1(**tags, DtHrSit=node.now))


_ROUTES = {
    BMC0253: _grant_each,
    GEN0001: general.on_echo,
    GEN0003: general.on_last_message_query,
    GEN0012: general.on_copy_request,
}


class Provider(Node):
    routes = _ROUTES


def bank(ispb):
    agent = next(agent for agent in SETTINGS.agents if agent.ispb == ispb)
    return Bank(agent, SETTINGS.house, CODEC, date.fromisoformat(D0))


class Rig:
    def __init__(self, store=None):
        self.store = store or DictStore()
        self.at("09:00")

    def at(self, moment):
        return self.do(lambda node: node.advance(datetime.fromisoformat(stamp(moment))))

    def take(self, sent):
        return self.do(lambda node: node.receive(Inbound(sent.wire, sent.queue)))

    def do(self, act):
        state = State(self.store)
        state.load(self.store.live())
        peers = {agent.ispb: Role.BANK for agent in SETTINGS.agents}
        step = act(Provider(HOUSE, peers, state, CODEC))
        self.commit(step, state.take_changes())
        return step

    def commit(self, step, changes):
        self.store.save(changes)
