"""Writes the samples of the current store format: `python -m tests.gateway.formats.sample`.

Run it whenever a format that is not yet released changes.
A released format's samples are never written again.
"""

import gzip
import tempfile
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from pathlib import Path

from gateway.config.model import Configuration
from gateway.service.writer import Writer
from gateway.simulation.banks.bank import Bank
from gateway.simulation.central_bank.registry import Registry
from gateway.simulation.central_bank.stand_in import CentralBank
from gateway.simulation.console_demo import demo_settings, simulated_day
from gateway.store.schema import FORMAT
from gateway.store.store import open_store
from schemas import Codec
from tests.support import messages
from tests.support.house import configuration, tags
from tests.support.messages import BC, D0, D1, A, Deal
from tests.support.stored import delivery, feed, stored_house

FOLDER = Path(__file__).parent
NEXT_MORNING = f"{D1}T09:00:00"
MATURED, CONTRACTED, ACCEPTED = Deal(1, settles=D0), Deal(2, usd=2_000_000), Deal(3, usd=3_000_000)
HELD, HALF = Deal(4, usd=16_000_000), Deal(5, usd=500_000)
DEPOSIT = {"type": "deposit", "agent": A, "amount": "0.01", "command_id": "first"}
ORDER = {"type": "place_order", "id": "1", "agent": A, "side": "buy", "usd": 1_000}
ORDER["settles_on"] = "2026-10-26"
SETTINGS = Configuration.model_validate(configuration())


@contextmanager
def stored_central_bank(path):
    def load(store):
        registry = Registry(store)
        registry.load(store.live())
        return CentralBank(SETTINGS, registry, Codec())

    with open_store(path, BC, writer=True) as store:
        yield Writer(store, load)


def request(bank_index, method, *arguments):
    bank = Bank(SETTINGS.agents[bank_index], SETTINGS.house, Codec(), date.fromisoformat(D0))
    sent = getattr(bank, method)(*arguments)
    return delivery(sent.xml)._replace(queue=sent.queue)


def write_house(path):
    with stored_house(path) as writer:
        for deal in (MATURED, CONTRACTED):
            _, decided = feed(writer, deal.registered(), deal.confirmed())
            feed(writer, messages.acknowledgement(tags(decided.sent[0])))
        feed(writer, DEPOSIT, "junk", {"type": "market_rate", "rate": "5.1"})
        writer.store.commit([], [], [number for number, _ in writer.store.unsent()])
        legs = [leg for deal in (ACCEPTED, HELD) for leg in (deal.registered(), deal.confirmed())]
        feed(writer, *legs, HALF.registered(), at=NEXT_MORNING)


def write_central_bank(path):
    with stored_central_bank(path) as writer:
        terms = (Decimal(1_000_000), Decimal(5), date.fromisoformat(D1))
        feed(writer, request(0, "buy", SETTINGS.agents[1], *terms))


def write_settling(path):
    """Mid-settlement, with a debtor, a matched trade, a call for collateral and an order."""
    with simulated_day(demo_settings(), path) as day:
        day.send(ORDER)


if __name__ == "__main__":
    writers = {"house": write_house, "central-bank": write_central_bank, "settling": write_settling}
    for name, write in writers.items():
        with tempfile.TemporaryDirectory() as folder:
            write(path := Path(folder) / "sample.db")
            with (FOLDER / f"{name}-{FORMAT}.db.gz").open("wb") as sample:
                sample.write(gzip.compress(path.read_bytes(), mtime=0))
