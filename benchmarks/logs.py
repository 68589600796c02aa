"""Reading an application's log in which one line in a hundred is a message."""

import os
import subprocess
import sys
from itertools import count, islice

from benchmarks import day
from tests.support.messages import HOUSE

_NOISE = "{at},120 DEBUG [pool-{n}] b.c.Sessao - heartbeat {n} answered in 3 ms, depth 0\n"
_BYTES_A_TRADE = 56_000
_READ = """
import sys
from pathlib import Path
from gateway.captures.sources import open_capture
with open_capture(Path(sys.argv[1]), sys.argv[2]) as capture:
    times = (record.at for record in capture.records())
    last, total = next(times), 1
    for at in times:
        assert at >= last
        last, total = at, total + 1
assert total == int(sys.argv[3]), total
"""


def _measure(path, megabytes, *, newest_first=False):
    """CPU seconds and peak MB, of a process that reads every record in order."""
    trades, numbers = megabytes * 10**6 // _BYTES_A_TRADE + 1, count()
    step = -1 if newest_first else 1
    with path.open("w") as stream:
        for at, deal in list(day.deals(trades))[::step]:
            replies = (xml for _, xml in day.replies(deal, at, 3 * deal.number))
            for xml in [deal.registered(at), deal.confirmed(at), *replies][::step]:
                stream.write(f"{at},120 INFO [mq-1] b.c.Canal - {xml}\n")
                stream.writelines(_NOISE.format(at=at, n=n) for n in islice(numbers, 99))
    process = subprocess.Popen([sys.executable, "-c", _READ, path, HOUSE, str(6 * trades)])
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    assert process.returncode == 0
    peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return usage.ru_utime + usage.ru_stime, peak


def memory(folder, megabytes):
    seconds, peak = _measure(path := folder / "app.log", megabytes)
    size = path.stat().st_size / 1e6
    print(f"a log of {size:,.0f} MB: {seconds:.1f} s of CPU; peak {peak:.0f} MB; target 300")


def scaling(folder, megabytes):
    for newest_first in (False, True):
        short, long = (
            _measure(folder / "app.log", size, newest_first=newest_first)[0]
            for size in (megabytes, 10 * megabytes)
        )
        order = "newest" if newest_first else "oldest"
        print(f"{10 * megabytes:,} MB, {order} first: {long:.1f} s of CPU")
        print(f"  {long / short:.1f} times as long as {megabytes:,} MB; target 12")


BENCHMARKS = {"log-memory": (memory, 1_000), "log-scaling": (scaling, 50)}
