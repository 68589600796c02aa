"""Targets for tests: our gateway with a fault put in, and a back office with no broker."""

import inspect
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache
from itertools import count

from examples import back_office
from examples.back_office import BackOffice
from gateway.certify.memory import InMemory
from gateway.certify.play import play
from gateway.certify.scenarios import load_cases
from gateway.certify.world import START, World, suite_settings
from handlers.node.step import Outbound
from schemas import Codec, InvalidMessage


@cache
def cases():
    return {case.name: case for case in load_cases()}


@cache
def world():
    return World(suite_settings(), Codec())


class Tampered(InMemory):
    """`spoil` gets each message's XML, and returns the texts that leave in its place."""

    def __init__(self, stack, spoil):
        super().__init__(world(), stack, secure=False)
        self._spoil = spoil

    def _take(self, step):
        if step:
            step.sent = [replace(x, xml=xml) for x in step.sent for xml in self._spoil(x.xml)]
        super()._take(step)


def against_gateway(name, spoil=lambda xml: [xml]):
    with ExitStack() as stack:
        return play(cases()[name], Tampered(stack, spoil))


def edited(*edits):
    """The example back office, with its source edited: each text is replaced by the next."""
    source = inspect.getsource(back_office)
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        assert old in source, f"the example no longer has {old!r}"
        source = source.replace(old, new)
    names = {"__name__": back_office.__name__}
    exec(source, names)
    names["Codec"] = lambda: world().codec
    return names["BackOffice"]


class Desk:
    """Banco Alfa's back office. With `world` secured, its messages are opened and sealed for it."""

    description, exact = "a back office", False

    def __init__(self, kind=BackOffice, parties=None):
        self.world, self.serials = parties or world(), count(1)
        alfa, house, bc = (self.world.parties[name] for name in ("alfa", "house", "bc"))
        identities = alfa["ispb"], alfa["cnpj"], house["ispb"], house["cnpj"], bc["ispb"]
        self.office = kind(*identities, START.date())
        self._seals = self.world.seals(alfa["ispb"])
        self._letters = []

    def why_not(self, case):
        return ""

    @contextmanager
    def open(self, case):
        self._letters = []
        yield self

    def now(self):
        return START

    def send(self, queue, body):
        try:
            plain = self._seals.open(body, START, queue) if self._seals else body
        except InvalidMessage as fault:
            self._letters += self.office.report(queue, b"", fault)
        else:
            self._letters += self.office.receive(queue, plain)

    def ask(self, text, action):
        self._letters += self.office.order(action) if action else []

    def receive(self, *, patient):
        letters, self._letters = self._letters, []
        if not self._seals:
            return letters
        sent = [Outbound(queue, "", "", body.decode("utf-16-be")) for queue, body in letters]
        return [(each.queue, self._seals.seal(each, START)) for each in sent]
