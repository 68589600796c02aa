"""`serve` beside the bare relay, on the same durable queues."""

import asyncio
import pickle
import resource
import statistics
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from itertools import islice

import aio_pika

from benchmarks import day
from benchmarks.replay import finish
from tests.support import cli, messages
from tests.support.house import FROM_BC
from tests.support.network import CLOCK, TO_BC, Network, notices_to

ROUNDS = 3
TRADES_A_SECOND = 50
_OUTBOUND = [TO_BC, *map(notices_to, day.BANKS)]


def throughput(url, folder, trades):
    with _network(url, folder, trades) as net:
        pairs = [
            (_backlog(net, trades, _relay)[0], _backlog(net, trades, _gateway)[0])
            for _ in range(ROUNDS)
        ]
    relay, ours = (trades / statistics.median(times) for times in zip(*pairs, strict=True))
    shares = sorted(relayed / served for relayed, served in pairs)
    print(f"serve, {trades:,} trades: {ours:.0f} a second; the relay: {relay:.0f}")
    print(f"  {statistics.median(shares):.0%} ({shares[0]:.0%} to {shares[-1]:.0%}); target 75%")


def public_calls(url, folder, trades):
    """What `serve` would cost without `gateway.broker.burst`."""

    def cost(start):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        seconds, _ = _backlog(net, trades, start)
        return seconds, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

    with day_network(url, folder) as net:
        rounds = [(cost(_gateway), cost(_with_public_calls)) for _ in range(ROUNDS)]
    for place, name in enumerate(("time", "the gateway's processor time")):
        more = sorted(public[place] / burst[place] - 1 for burst, public in rounds)
        figures = f"{statistics.median(more):+.0%} ({more[0]:+.0%} to {more[-1]:+.0%})"
        print(f"aiormq's public calls, {trades:,} trades, {name}: {figures}; used if under 15%")


def latency(url, folder, trades):
    with _network(url, folder, trades) as net:
        for name, start in (("the relay", _relay), ("serve", _gateway)):
            purge(net)
            process = start(net)
            cli.eventually(lambda: net.consumers(FROM_BC))
            time.sleep(2)
            cuts = statistics.quantiles(asyncio.run(_paced(net, trades)), n=100)
            _stop(process)
            figures = f"p50 {cuts[49] * 1000:.1f} ms, p99 {cuts[98] * 1000:.1f} ms"
            print(f"CAM0007R3 to CAM0008, {trades:,} trades, {name}: {figures}")


def scaling(url, folder, trades):
    with _network(url, folder, 0) as net:
        before, _ = _backlog(net, trades, _gateway)
        seconds, megabytes = _backlog(net, 10 * trades, _gateway)
        stored_kb = net.store.stat().st_size / 1000 / (10 * trades)
        after, _ = _backlog(net, trades, _gateway)
    print(f"serve, {10 * trades:,} trades: {seconds:.0f} s; peak {megabytes:.0f} MB; target 500")
    print(f"  cost per trade {seconds / 5 / (before + after):.2f} of {trades:,}'s; target 1.3")
    print(f"  the store holds {stored_kb:.1f} kB a trade")


@contextmanager
def day_network(url, folder):
    """The seeded day's banks, with the gateway's queues declared."""
    with closing(Network(url, folder)) as net:
        net.banks = day.BANKS
        net.config.write_text(net.own(day.configuration()))
        net.start("serve", "--store", net.store).ready().stop()
        yield net


@contextmanager
def _network(url, folder, trades):
    """With the replies that the relay is to send for so many trades."""
    with day_network(url, folder) as net:
        replies = {}
        for at, deal in day.deals(trades):
            decision, _, bought, sold = (_wire(net, xml) for _, xml in day.replies(deal, at, 1))
            replies[f"confirmed {deal.number}"] = [(net.own(TO_BC), decision)]
            replies[f"acknowledged {deal.number}"] = [
                (net.own(notices_to(deal.buyer)), bought),
                (net.own(notices_to(deal.seller)), sold),
            ]
        (folder / "replies").write_bytes(pickle.dumps(replies))
        yield net


def _with_public_calls(net):
    _remove_store(net)
    options = ["--config", net.config, "--amqp", net.url, "--clock", CLOCK, "--store", net.store]
    with (net.folder / "public.log").open("w") as log:
        command = [sys.executable, "-m", "benchmarks.public_calls", "serve", *options]
        return subprocess.Popen(command, stderr=log)


def _remove_store(net):
    for path in net.folder.glob("house.db*"):
        path.unlink()


def _gateway(net):
    _remove_store(net)
    return net.start("serve", "--store", net.store, forked=False).process


def _relay(net):
    arguments = [net.url, net.own(FROM_BC), net.folder / "replies"]
    return subprocess.Popen([sys.executable, "-m", "benchmarks.relay", *arguments])


def _stop(process):
    process.terminate()
    return finish(process)


def purge(net):
    """Before a run, not after: RabbitMQ 3.10 can crash on deleting a queue that it is purging."""
    for queue in (FROM_BC, *_OUTBOUND):
        net.channel.queue_purge(net.own(queue))


def drain(net, trades, fill):
    """Seconds for a new gateway to answer what `fill(net, trades)` queues."""
    return _backlog(net, trades, _gateway, fill)[0]


def _backlog(net, trades, start, own_fill=None):
    """Seconds from the consumer's arrival until every reply is in its queue, and peak memory."""
    purge(net)
    (own_fill or fill)(net, trades)
    process = start(net)
    cli.eventually(lambda: net.consumers(FROM_BC))
    started = time.perf_counter()
    while outbound_depth(net) < 3 * trades:
        assert process.poll() is None
        assert time.perf_counter() - started < 60 + trades / 100, "replies are missing"
        time.sleep(0.25)
    return time.perf_counter() - started, _stop(process)


def outbound_depth(net):
    return sum(map(net.depth, _OUTBOUND))


def fill(net, trades):
    """Queue both notices of each trade, and the reply to its decision."""
    asyncio.run(_fill(net, trades))


def inputs(trades):
    """Each message's id and text."""
    for _, deal in day.deals(trades):
        # A new gateway takes three NUOps a trade, so its control numbers can be foreseen.
        _, (_, reply), *_ = day.replies(deal, "2026-10-20T09:00:00", 3 * deal.number - 2)
        reply = reply.replace(f">C{3 * deal.number - 2}<", f">20261020{3 * deal.number - 2:07}<")
        legs = {"registered": deal.registered(), "confirmed": deal.confirmed()}
        for name, xml in (*legs.items(), ("acknowledged", reply)):
            yield f"{name} {deal.number}", xml


async def _fill(net, trades):
    async with await aio_pika.connect(net.url) as connection:
        channel, left = await connection.channel(), inputs(trades)
        while some := list(islice(left, 600)):
            await asyncio.gather(*(_publish(net, channel, xml, name) for name, xml in some))


async def _paced(net, trades):
    """Play Banco Central at a steady pace, never waiting for the last trade to finish."""
    sent_at, waits, tasks = {}, [], []
    async with await aio_pika.connect(net.url) as connection:
        channel = await connection.channel()

        async def on_decision(message):
            now, text = time.perf_counter(), net.usual(message.body.decode("utf-16-be"))
            tags = {
                tag: text.partition(f"<{tag}>")[2].partition("<")[0]
                for tag in ("NUOp", "NumCtrlCamr", "RegOpCaml")
            }
            reply = messages.acknowledgement(tags)
            await _publish(net, channel, reply, f"acknowledged {tags['RegOpCaml']}")
            waits.append(now - sent_at[int(tags["RegOpCaml"])])

        async def trade(deal):
            await _publish(net, channel, deal.registered(), f"registered {deal.number}")
            sent_at[deal.number] = time.perf_counter()
            await _publish(net, channel, deal.confirmed(), f"confirmed {deal.number}")

        await (await channel.get_queue(net.own(TO_BC))).consume(on_decision, no_ack=True)
        started = time.perf_counter()
        for _, deal in day.deals(trades):
            await asyncio.sleep(started + deal.number / TRADES_A_SECOND - time.perf_counter())
            tasks.append(asyncio.create_task(trade(deal)))
        await asyncio.gather(*tasks)
        async with asyncio.timeout(60):
            while len(waits) < trades:
                await asyncio.sleep(0.1)
    return waits


def _publish(net, channel, xml, message_id):
    message = aio_pika.Message(_wire(net, xml), delivery_mode=2, message_id=message_id)
    return channel.default_exchange.publish(message, net.own(FROM_BC))


def _wire(net, xml):
    return net.own(xml).encode("utf-16-be")


BENCHMARKS = {
    "serve": (throughput, 10_000),
    "public-calls": (public_calls, 10_000),
    "latency": (latency, 3_000),
    "serve-day": (scaling, 20_000),
}
