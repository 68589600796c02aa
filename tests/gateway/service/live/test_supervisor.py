"""What a console in the gateway's own process is given: health, and a way to send commands."""

import asyncio
import json
from datetime import datetime

import pytest

from gateway.config import load_settings
from gateway.launch.process import broker_url
from gateway.service.service import Unavailable
from gateway.service.supervisor import Supervisor
from gateway.service.writer import Writer
from gateway.store.location import store_path
from tests.support.messages import A
from tests.support.network import CLOCK
from tests.support.postgres import own_schema
from tests.support.stored import house_loader, sql

DEPOSIT = json.dumps({"type": "deposit", "agent": A, "amount": "1", "command_id": "x"}).encode()


async def until(check):
    async with asyncio.timeout(30):
        while not check():
            await asyncio.sleep(0.02)


def test_health_follows_the_link_and_the_role_and_commands_carry_their_issuer(net, proxy, database):
    settings, place = load_settings(net.config), store_path(own_schema(database))
    load, seen = house_loader(settings), []
    where = (place, broker_url(proxy.url, place), datetime.fromisoformat(CLOCK))
    first, second = (
        Supervisor(lambda s: Writer(s, load), settings.house.ispb, *where) for _ in "12"
    )
    first.observers.append(seen.extend)

    async def scenario(group):
        assert first.health().role == "starting" and not first.health().well
        group.create_task(first.run())
        await until(lambda: first.health().well)
        group.create_task(second.run())
        await until(lambda: second.health().well)
        assert (first.health().role, second.health().role) == ("active", "standby")
        with pytest.raises(Unavailable, match="not active"):
            await second.submit(DEPOSIT, "bia")
        assert (await first.submit(DEPOSIT, "ana"))["outcome"] == "applied"
        assert (seen[-1].step.code, seen[-1].issuer) == ("deposit", "ana")

        proxy.refusing = True
        proxy.cut()
        await until(lambda: "no link" in (first.health().link_trouble or ""))
        assert not first.health().well
        with pytest.raises(Unavailable, match="no link"):
            await first.submit(DEPOSIT, "ana")
        proxy.refusing = False
        await until(lambda: first.health().well)

        first.stop()
        await until(lambda: second.health() == ("active", None, None, None))
        assert (await second.submit(DEPOSIT, "bia"))["outcome"] == "duplicate"

    async def main():
        async with asyncio.TaskGroup() as group:
            try:
                await scenario(group)
            finally:
                first.stop()
                second.stop()

    asyncio.run(main())
    issuers = sql(place, "SELECT issuer FROM journal WHERE kind = 'command' ORDER BY id")
    assert issuers == [("ana",), ("bia",)]
