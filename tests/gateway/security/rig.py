"""A stored house with security on, and Banco Central's side of it."""

from contextlib import contextmanager

from gateway.config.model import Configuration
from gateway.security import load_seals
from tests.support.envelopes import sealed
from tests.support.house import FROM_BC, configuration
from tests.support.messages import BC, HOUSE
from tests.support.stored import delivery, stored_house


def seals_of(folder, ispb=HOUSE, **security):
    values = configuration() | {"security": {"certificates": folder, **security}}
    return load_seals(Configuration.model_validate(values), ispb)


@contextmanager
def secured_house(store, folder, **security):
    with stored_house(store) as writer:
        writer.seals = seals_of(folder, **security)
        yield writer


def wire(xml):
    return xml.encode("utf-16-be")


def from_bc(holders, xml, **options):
    return sealed(wire(xml), holders[BC, "MES01"], holders[HOUSE, "MES01"], **options)


def arriving(body, queue=FROM_BC):
    return delivery("")._replace(body=body, queue=queue)


def letters(writer):
    return [
        x.body
        for x in writer.store.outbox_messages([number for number, _ in writer.store.unsent()])
    ]
