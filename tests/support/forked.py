"""`spb-gateway` in a real process of its own, forked from one that has done the imports.

That saves a second for each start. It answers to the same calls as `subprocess.Popen`.
"""

import multiprocessing
import os
import signal
import subprocess
import sys

_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload(
    [
        "alembic.command",
        "gateway.simulation.central_bank.stand_in",
        "gateway.cli",
        "gateway.config",
        "gateway.launch.process",
        "gateway.store.postgres",
        "sqlalchemy.dialects.postgresql",
        "sqlalchemy.dialects.sqlite",
    ]
)


class Forked:
    def __init__(self, arguments, log, environment):
        self.args = arguments
        self._child = _context.Process(target=_main, args=(arguments, log, environment))
        self._child.start()
        self.pid = self._child.pid

    @property
    def returncode(self):
        return self._child.exitcode

    def poll(self):
        return self.returncode

    def wait(self, timeout=None):
        self._child.join(timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.returncode

    def send_signal(self, number):
        if self.returncode is None:
            os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _main(arguments, log, environment):
    from gateway.cli import main

    os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND), sys.stderr.fileno())
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = ["spb-gateway", *arguments]
    main()
