"""`serve` with signatures on, beside the RSA operations alone and `serve` without them."""

import asyncio
import os
import statistics
import time
from concurrent.futures import ThreadPoolExecutor

import aio_pika
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric.padding import PKCS1v15

from benchmarks import day
from benchmarks.serve import ROUNDS, day_network, drain, inputs
from tests.support.envelopes import file_everyone, sealed
from tests.support.house import FROM_BC
from tests.support.messages import BC, HOUSE

_SECURITY = "[security]\ncertificates = 'certificates'\n"


def throughput(url, folder, trades):
    with day_network(url, folder) as net:
        house, bank = net.own(HOUSE), net.own(BC)
        holders = file_everyone(folder / "certificates", [house, bank, *day.BANKS])
        pair = holders[bank, "MES01"], holders[house, "MES01"]
        plain = [net.own(xml).encode("utf-16-be") for _, xml in inputs(trades)]
        runs = {"": plain, _SECURITY: [sealed(body, *pair) for body in plain]}
        rounds = []
        for _ in range(ROUNDS):
            rates = [_rsa_rate(pair[1].key, plain[0], threads) for threads in (1, os.cpu_count())]
            for section, bodies in runs.items():
                net.config.write_text(net.own(day.configuration()) + section)
                seconds = drain(net, trades, lambda *_, x=bodies: asyncio.run(_fill(net, x)))
                rates.append(trades / seconds)
            rounds.append(rates)
    one, every, unsigned, signed = map(statistics.median, zip(*rounds, strict=True))
    print(f"signed serve, {trades:,} trades: {signed:.0f} a second; unsigned: {unsigned:.0f}")
    for name, rate, place in (("one core", one, 0), ("every core", every, 1)):
        shares = sorted(rates[3] / min(rates[place], rates[2]) for rates in rounds)
        print(
            f"  RSA alone on {name}: {rate:.0f}; signed is {statistics.median(shares):.0%} "
            f"({shares[0]:.0%} to {shares[-1]:.0%}) of the lower; target 60%"
        )


def _rsa_rate(key, text, threads, trades=300):
    """A trade is three messages in and three out, each with a private and a public operation."""
    public, padding, digest = key.public_key(), PKCS1v15(), hashes.SHA256()

    def work(_):
        for _ in range(3 * trades):
            key.decrypt(public.encrypt(bytes(44), padding), padding)
            public.verify(key.sign(text, padding, digest), text, padding, digest)

    started = time.perf_counter()
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, range(threads)))
    return threads * trades / (time.perf_counter() - started)


async def _fill(net, bodies):
    async with await aio_pika.connect(net.url) as connection:
        publish, queue = (await connection.channel()).default_exchange.publish, net.own(FROM_BC)
        for start in range(0, len(bodies), 600):
            messages = (aio_pika.Message(x, delivery_mode=2) for x in bodies[start : start + 600])
            await asyncio.gather(*(publish(message, queue) for message in messages))


BENCHMARKS = {"signed": (throughput, 2_000)}
