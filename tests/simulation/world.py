"""Playing a script: the clock jumps from one happening to the next, and a dead gateway restarts."""

import asyncio
import json
import tempfile
import traceback
from collections import Counter
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal
from functools import cache
from pathlib import Path
from random import Random

from gateway.service.service import Unavailable
from gateway.store.store import open_store
from tests.simulation import model, script
from tests.simulation.broker import Broker
from tests.simulation.faults import Faults
from tests.simulation.loop import VirtualLoop
from tests.simulation.outside import Outside
from tests.simulation.process import Process
from tests.simulation.record import Record
from tests.support.messages import HOUSE
from tests.support.stored import house_loader

_PATIENCE_SECONDS = 600
_IN_MEMORY = "/dev/shm" if Path("/dev/shm").is_dir() else None  # Waiting for a disk shows nothing.


def simulate(seed, *, plots=None, at_random=True, crash_at=None, crash_in_each_stage=None):
    """Raises AssertionError if the model disagrees. Returns the world, as it ended."""
    chance = Random(seed)
    faults = Faults(chance, at_random=at_random, crash_at=crash_at)
    with (
        tempfile.TemporaryDirectory(prefix="spb-simulation-", dir=_IN_MEMORY) as folder,
        asyncio.Runner(loop_factory=lambda: VirtualLoop(chance)) as runner,
    ):
        (path := Path(folder) / "house.db").write_bytes(_new_store())
        world = World(chance, faults, path, runner.get_loop(), plots, crash_in_each_stage)
        try:
            runner.run(world.play())
            with open_store(path, HOUSE, writer=False) as store:
                model.check(world.record, store, world.load(store), world.fingerprint)
        except Exception as error:
            error.add_note(f"seed {seed}: {'; then '.join(day.plot for day in world.days)}")
            raise
    return world


def attempt(run):
    """The faults that a seed met, and the account of its failure, if any."""
    seed, step = run
    try:
        return simulate(seed, at_random=step is None, crash_at=step).faults.happened, None
    except Exception:
        again = f"python -m tests.simulation --first {seed} {'--every-step' if step else '--log'}"
        where = f", crashing at step {step}" if step else ""
        return Counter(), f"{traceback.format_exc(-3)}FAILED{where}. To see it again: {again}\n"


@cache
def _new_store():
    with tempfile.TemporaryDirectory() as folder:
        with open_store(path := Path(folder) / "new.db", HOUSE, writer=True):
            pass
        return path.read_bytes()


class World:
    def __init__(self, chance, faults, path, loop, plots, crash_in_each_stage):
        self.chance, self.faults, self._path, self._loop = chance, faults, path, loop
        self._crash_step = crash_in_each_stage
        settings, self.days = script.settings(chance), script.days(chance, plots)
        self.load, self.record = house_loader(settings), Record(self.days)
        self._origin = self.days[0].at("05:30")
        self._outside = Outside(settings, chance, faults, self, self.record)
        self._broker = self._outside.broker = Broker(chance, faults, self._outside.published)
        self._banks = self._outside.banks
        self._process, self._errors = None, []
        loop.set_exception_handler(lambda _, context: self._errors.append(context))

    def now(self):
        return self._origin + timedelta(seconds=self._loop.time())

    async def play(self):
        await self._catch_up()
        for day in self.days:
            await self._run_until(max(self.now(), day.between(self.chance, "09:00", "09:30")))
            await self._trade(day)
            await self._run_until(self.now() + script.HOLD)
            await self._squeeze(day)
            await self._settle(day)
        # Far enough for a lost day's business, and for the fines.
        await self._run_until(self.days[-1].at("19:00") + timedelta(days=1))
        self.fingerprint = model.fingerprint(self._process.node)
        await self._stop()

    async def _trade(self, day):
        banks = self._banks
        for bank in banks.values():
            bank.today = day.day
        for buyer, seller, *terms in day.trades:
            self._outside.send(banks[buyer].buy(banks[seller].agent, *terms))
        queued, submitted = (
            {"type": "deposit", "agent": bank, "amount": str(amount), "command_id": str(amount)}
            for bank, amount in day.deposits
        )
        self._outside.send(queued)
        await self._submit(submitted)
        await self._catch_up()
        for trade in day.electronic:
            if model.fits(self.record, trade):
                self.record.electronic.append((self.now(), trade))
                fields = {name: str(value) for name, value in trade._asdict().items()}
                self._outside.send({"type": "electronic_trade", "id": f"E{trade.usd}", **fields})
        await self._catch_up()

    async def _squeeze(self, day):
        record, (rate, bank, other, cured) = self.record, day.squeeze
        await self._command("market_rate", rate=rate)
        free = model.free_brl(record, bank, day, rate)
        await self._command("withdraw", agent=bank, amount=free + Decimal("0.01"))
        await self._command("withdraw", agent=bank, amount=free)
        record.withdrawals.append((bank, free))
        usd = Decimal(50_000 + self.days.index(day))
        for parties in ((bank, other), (other, bank)):
            trade = script.Trade(*parties, usd, rate, day.day)
            if model.fits(record, trade) and model.free_brl(record, bank, day, rate, trade) < free:
                day.trades.append(trade)
                buyer, seller = (self._banks[ispb] for ispb in parties)
                self._outside.send(buyer.buy(seller.agent, *trade[2:]))
                await self._catch_up()
                await self._run_until(self.now() + script.HOLD / (5 if cured else 1))
                record.held[trade] = self.now() if cured else None
                break
        await self._command("deposit", agent=bank, amount=free)

    async def _command(self, kind, **fields):
        fields = {name: str(value) for name, value in fields.items()}
        self._outside.send({"type": kind, "command_id": f"{kind} {self.now()}", **fields})
        await self._catch_up()

    async def _settle(self, day):
        chance, plot, culprit = self.chance, day.plot, self._banks[day.culprit]
        traders = [self._banks[ispb] for ispb in script.TRADERS]
        if plot in (script.DOWN_BEFORE_REQUESTS, script.LOST_DAY):
            await self._run_until(day.between(chance, "09:50", "10:44"))
            back = day.between(chance, "10:50", "17:00")
            await self._be_down_until(
                day.at("07:00") + timedelta(1) if plot == script.LOST_DAY else back
            )
        elif plot in (script.LATE, script.DEFAULT):
            _hold_payments([culprit])
            if plot == script.LATE:
                await self._run_until(day.between(chance, "13:10", "15:20"))
                self._pay([culprit])
                await self._catch_up()
        elif plot == script.TWICE:
            culprit.times = 2
            await self._run_until(day.at("12:00"))
            culprit.times = 1
        elif plot != script.PLAIN:
            _hold_payments(traders)
            await self._run_until(day.between(chance, "11:05", "13:00"))
            await self._pay_unheard(day, traders)
        await self._run_until(max(self.now(), day.at("19:00")))

    async def _pay_unheard(self, day, traders):
        """The payments reach our queues in time, and the deadline passes before we read them."""
        if day.plot == script.STALLED:
            self._broker.link.stall(10)
        else:
            await self._stop()
        self._outside.send(*(bank.echo("ahead") for bank in traders for _ in range(2)))
        self._pay(traders)
        while self._outside.in_flight:
            await asyncio.sleep(0.1)
        back = day.between(self.chance, "13:06", "17:00")
        self._jump(day.at("07:00") + timedelta(1) if day.plot == script.DOWN_OVERNIGHT else back)
        await self._catch_up()

    def _pay(self, banks):
        for bank in banks:
            bank.today, bank.pays_brl, bank.pays_usd = self.now().date(), True, True
            self._outside.send(*bank.catch_up())

    async def _submit(self, command):
        """As a console would, trying again until it has an answer."""
        while True:
            await self._revive()
            if service := self._process.service:
                with suppress(Unavailable):
                    return await service.submit(json.dumps(command).encode(), "operator")
            await asyncio.sleep(0.3)

    async def _be_down_until(self, moment):
        await self._stop()
        self._jump(moment)
        await self._catch_up()

    async def _run_until(self, moment):
        while self.now() < moment:
            due = self._process.node.next_deadline()
            self._jump(min(due, moment))
            self.faults.armed = self._crash_step if due <= moment else None
            await self._catch_up()

    def _jump(self, moment):
        self._origin += max(moment - self.now(), timedelta(0))
        self._outside.release_stragglers()

    async def _catch_up(self):
        self.faults.renew()
        started = self._loop.time()
        while True:
            await self._revive()
            await asyncio.sleep(0.1)
            assert not self._errors, self._errors
            quiet = not self._outside.in_flight and self._broker.drained
            if quiet and self._process.caught_up(self.now()):
                return
            assert self._loop.time() - started < _PATIENCE_SECONDS, "the gateway is stuck"

    async def _revive(self):
        if self._process and (self._process.dead or self._process.task.done()):
            await self._stop()
        self._process = self._process or Process(self._path, self.load, self._broker, self)

    async def _stop(self):
        process, self._process = self._process, None
        await process.end()


def _hold_payments(banks):
    for bank in banks:
        bank.pays_brl = bank.pays_usd = False
