"""A house over a real store, fed as the service feeds it."""

import json
import sqlite3
from contextlib import closing, contextmanager
from datetime import datetime
from functools import partial
from pathlib import Path

from gateway.config.model import Configuration
from gateway.service.inputs import Input
from gateway.service.writer import Writer, load_house
from gateway.store.store import open_store
from tests.support import postgres
from tests.support.house import FROM_BC, _codec, configuration
from tests.support.messages import HOUSE, stamp


def delivery(content, message_id=None, redelivered=False):
    """A message from Banco Central, or, given a dictionary, a command."""
    if isinstance(content, dict):
        queue, body = f"spb-gateway.{HOUSE}.commands", json.dumps(content).encode()
    else:
        queue, body = FROM_BC, content.encode("utf-16-be")
    return Input(queue, body, message_id, redelivered)


def feed(writer, *inputs, at="09:00"):
    """Commit one batch, and return the step of each input."""
    batch = [item if isinstance(item, Input) else delivery(item) for item in inputs]
    entries = writer.decide(datetime.fromisoformat(stamp(at)), batch)
    writer.commit(entries, [])
    return [entry.step for entry in entries if entry.kind != "tick"]


def sql(location, statement):
    """Run a statement behind the product's back."""
    if not isinstance(location, Path):
        return postgres.execute(location.url, statement)
    with closing(sqlite3.connect(location)) as database, database:
        return database.execute(statement).fetchall()


def option(location):
    """As --store takes it."""
    return str(location) if isinstance(location, Path) else location.url


def house_loader(settings):
    return partial(load_house, settings, _codec())


@contextmanager
def stored_house(path, **changes):
    settings = Configuration.model_validate(configuration(**changes))
    with open_store(path, HOUSE, writer=True) as store:
        yield Writer(store, house_loader(settings))
