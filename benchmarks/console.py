"""The console's pages as the day grows, and what an open console costs the message flow."""

import gc
import os
import re
import statistics
import threading
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from datetime import timedelta
from itertools import islice
from pathlib import Path

import httpx

from benchmarks import day, serve
from gateway.config.model import Configuration
from gateway.service.clock import Clock
from gateway.simulation.gateway import SimulatedGateway
from gateway.store.store import open_store
from tests.support import cli
from tests.support.house import FROM_BC
from tests.support.messages import HOUSE, Deal, cnpj
from tests.support.stored import delivery
from tests.support.web import ALFA, HTTP, ZETA, Site

TIMES, ROUNDS = 11, 5
REFRESH_SECONDS = 2  # As in the browser.
PAGES = [
    *("/", "/trades", "/trades?cursor=1000", "/trades?status=held", f"/trades?agent={ALFA}"),
    *(f"/trades?agent={ZETA}", "/trades/OTC500", "/positions", "/settlement", "/messages"),
    *("/messages?trade=500", "/messages?code=GEN0004", f"/messages?agent={ZETA}"),
    *(f"/messages?nuop={HOUSE}202610200001498", "/messages/in-500", "/quarantine", "/stress"),
    *(
        "/events",
        "/events?alerts=true",
        "/trades?settles_on=2026-10-20",
        "/api/trades",
        "/api/positions",
        "/metrics",
    ),
]


def pages(folder, trades):
    sizes = (max(2_000, trades // 100), trades)
    with ExitStack() as stack:
        sites = [stack.enter_context(_site(folder / f"{n}.db", x)) for n, x in enumerate(sizes)]
        gc.freeze()  # As `serve` does.
        print(f"console, median ms with {sizes[0]:,} and {sizes[1]:,} trades")
        ratios = []
        for path, who in (*((path, "ana") for path in PAGES), ("/", ALFA), ("/trades", ZETA)):
            pairs = [[_seconds(site, path, who) for site in sites] for _ in range(TIMES)]
            small, large = (1000 * statistics.median(x) for x in zip(*pairs, strict=True))
            ratios.append(large / small)
            label = path if who == "ana" else f"{path}, as an agent"
            print(f"  {label:<40}{small:6.1f}{large:6.1f}  {ratios[-1]:.2f}")
    print(f"  ratio: median {statistics.median(ratios):.2f}, worst {max(ratios):.2f}; target 2")


def _seconds(site, path, who):
    site.post("/api/commands/tick")  # The journal moves, so nothing is answered from memory.
    started = time.perf_counter()
    site.get(path, who)
    return time.perf_counter() - started


@contextmanager
def _site(path, trades):
    """A whole day through the real writer, then three held trades of a bank that has no others."""
    values = tomllib.loads(day.configuration())
    quiet = {"name": "Quiet", "ispb": ZETA, "cnpj": cnpj(ZETA), "collateral_brl": 0}
    values["agents"].append(values["agents"][0] | quiet)
    settings = Configuration.model_validate(values | {"http": HTTP})
    with open_store(path, HOUSE, writer=True) as store:
        gateway = SimulatedGateway(settings, store, day.OPENS, settings.agents)
        writer, now, left = gateway.writer, day.OPENS, (xml for _, xml in serve.inputs(trades))
        late = [Deal(trades + n, ZETA, ALFA, 1_000_000) for n in (1, 2, 3)]
        last = ["not XML", *(xml for deal in late for xml in (deal.registered(), deal.confirmed()))]
        gc.disable()
        for source in (left, iter(last)):
            while some := list(islice(source, 600)):
                now += timedelta(milliseconds=1)
                messages = writer.commit(writer.decide(now, list(map(delivery, some))), [])
                writer.commit([], [message.id for message in messages])
        gc.enable()
        counts = writer.node.book.totals.trades
        assert (counts["contracted"], counts["held"]) == (trades, 3), counts
        gateway.clock = Clock(now)
        with closing(Site(gateway, settings)) as site:
            yield site


def flow(url, folder, trades):
    """Two gateways run at once: one after the other, the machine's drift would hide the cost."""
    with ExitStack() as stack, ThreadPoolExecutor(2) as pool:
        nets, rounds = [], []
        for name in "ab":
            (folder / name).mkdir()
            nets.append(stack.enter_context(serve.day_network(url, folder / name)))
        for _ in range(ROUNDS):
            nets.reverse()
            for net in nets:
                serve.purge(net)
                serve.fill(net, trades)
            watched, alone = pool.map(_drain, nets, (trades, trades), (True, False))
            rounds.append([a / b - 1 for a, b in zip(watched, alone, strict=True)])
    print(f"serve, {trades:,} trades, with an open console against no --http; target under 10%")
    for name, costs in zip(("time", "processor time"), zip(*rounds, strict=True), strict=True):
        print(f"  {name}: {statistics.median(costs):+.1%} ({min(costs):+.1%} to {max(costs):+.1%})")


def _drain(net, trades, watched):
    """Seconds, and the gateway's processor seconds, from its first consumer to its last reply."""
    for path in net.folder.glob("house.db*"):
        path.unlink()
    options = ("--http", "0") if watched else ()
    gateway, done = (
        net.start("serve", "--store", net.store, *options, forked=False),
        threading.Event(),
    )
    cli.eventually(lambda: net.consumers(FROM_BC))
    started, used, pages = time.perf_counter(), _processor_seconds(gateway.process.pid), []
    watcher = threading.Thread(target=_watch, args=(gateway.log.read_text(), done, pages))
    if watched:
        watcher.start()
    while serve.outbound_depth(net) < 3 * trades:
        assert gateway.process.poll() is None
        time.sleep(0.1)
    result = time.perf_counter() - started, _processor_seconds(gateway.process.pid) - used
    done.set()
    if watched:
        watcher.join()
        assert set(pages) == {200}, pages
    gateway.stop()
    return result


def _watch(log, done, pages):
    """Ask for Today as a browser does. The browser itself would be on the operator's machine."""
    url, token = re.search(r"open (\S+)#token=(\w+)", log).groups()
    with httpx.Client(verify=False, trust_env=False, timeout=60) as http:
        while not done.is_set():
            pages.append(http.get(url, headers={"Authorization": f"Bearer {token}"}).status_code)
            done.wait(REFRESH_SECONDS)


def _processor_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


BENCHMARKS = {"console": (pages, 200_000), "console-flow": (flow, 6_000)}
