"""A round of a bank's test on RabbitMQ: a trade, two days of clock, its payment and a reset."""

import re
import time
from contextlib import closing
from importlib.resources import files
from pathlib import Path
from statistics import median

from tests.support.network import Network
from tests.support.sandbox import ALFA, BC, BETA, GAMA, START, TERMS, Sandbox, confirmation


def rounds(url, folder, size):
    with closing(Network(url, folder)) as net:
        net.banks = [ALFA, BETA, GAMA]
        net.config.write_text(net.own(files("gateway.config").joinpath("starter.toml").read_text()))
        options = ["--config", net.config, "--amqp", url, "--clock", START, "--bank", ALFA]
        with closing(Sandbox(folder / "log", *options, "--data", folder / "data")) as box:
            seconds, sizes = [], []
            for _ in range(size):
                started = time.perf_counter()
                _round(net, box)
                seconds.append(time.perf_counter() - started)
                sizes.append(_sizes(box.process.pid, folder / "data"))
    fifth = max(size // 5, 1)
    first, last = median(seconds[:fifth]), median(seconds[-fifth:])
    print(f"{size} rounds: median {median(seconds):.2f} s, slowest {max(seconds):.2f} s (target 3)")
    print(f"  the last fifth takes {last / first:.2f} times as long as the first")
    for name, early in sizes[fifth - 1].items():
        print(f"  {name}: {early:.1f} after the first fifth, {sizes[-1][name]:.1f} at the end")


def _round(net, box):
    box.post("/trades", buyer=BETA, seller=ALFA, **TERMS)
    net.send(confirmation(), f"QL.REQ.{ALFA}.{BC}.02")
    box.post("/clock", to="2026-10-22T10:45")
    box.post("/dollars", agent=ALFA, amount=TERMS["usd"])
    box.post("/clock", to="2026-10-22T15:30")
    assert net.take(f"QL.RSP.{BC}.{ALFA}.01")["VlrLanc"] == "5410000.00"
    box.post("/reset")


def _sizes(pid, data):
    process = Path("/proc", str(pid))
    return {
        "memory, MB": int(re.search(r"VmRSS:\s+(\d+)", (process / "status").read_text())[1]) / 1024,
        "files, MB": sum(path.stat().st_size for path in data.iterdir()) / 2**20,
        "open files": len(list((process / "fd").iterdir())),
    }


BENCHMARKS = {"sandbox": (rounds, 100)}
