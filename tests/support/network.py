"""A test's own corner of a real broker, reached through another client than the product's.

The house and Banco Central get fresh ISPBs, so every queue is the test's own. The test itself
keeps to the usual ones: they are swapped on the way to the broker, and back.
"""

import json
import re
import secrets
import signal
import subprocess
from itertools import product
from xml.etree import ElementTree

import pika

from tests.support import cli
from tests.support.broker import connect
from tests.support.forked import Forked
from tests.support.house import FROM_BC, configuration
from tests.support.messages import BC, HOUSE

TO_BC = f"QL.REQ.{HOUSE}.{BC}.02"
ERRORS_TO_BC = f"QL.RSP.{HOUSE}.{BC}.02"
COMMANDS = f"spb-gateway.{HOUSE}.commands"
ORDERS = f"spb-gateway.{HOUSE}.correspondent"
CLOCK = "2026-10-20T09:00:00"


def notices_to(bank):
    return f"QL.RSP.{HOUSE}.{bank}.01"


class Process:
    def __init__(self, arguments, log, *, forked=True):
        self.log = log
        with log.open("w") as stream:
            if forked:
                self.process = Forked(arguments, str(log), cli.ENVIRONMENT)
            else:
                command = [*cli.COMMAND, *arguments]
                self.process = subprocess.Popen(command, stderr=stream, env=cli.ENVIRONMENT)

    def logged(self, text, times=1, seconds=60):
        def check():
            found = self.log.read_text().count(text) >= times
            assert found or self.process.poll() is None, self.log.read_text()
            return found

        cli.eventually(check, seconds)
        return self

    def ready(self, times=1):
        return self.logged("ready:", times)

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        return self.process.wait(30)


class Network:
    def __init__(self, url, folder):
        self.url, self.folder = url, folder
        self.config, self.store = folder / "house.toml", folder / "house.db"
        self.names = {usual: f"T{secrets.token_hex(4).upper()[:7]}" for usual in (HOUSE, BC)}
        self.processes = []
        self.configure()
        self.reconnect()

    def reconnect(self):
        self.channel = connect(self.url).channel()
        self.channel.confirm_delivery()

    def configure(self, banks=2, store="house.db", **changes):
        settings = configuration(central_bank_ispb=BC, store=store, **changes)
        settings["agents"] = settings["agents"][:banks]
        self.banks = [agent["ispb"] for agent in settings["agents"]]
        self.config.write_text(self.own(cli.toml(settings)))

    def own(self, text):
        for usual, fresh in self.names.items():
            # Not within a number: a NUOp's sequence can spell an ISPB.
            text = re.sub(f"{usual}(?<![0-9A-Z]{usual})", fresh, text)
        return text

    def usual(self, text):
        for usual, fresh in self.names.items():
            text = text.replace(fresh, usual)
        return text

    def start(self, command="serve", *more, url=None, clock=CLOCK, forked=True):
        options = ["--config", self.config, "--amqp", url or self.url, "--clock", clock, *more]
        log = self.folder / f"{command}-{len(self.processes)}.log"
        self.processes.append(Process([command, *map(str, options)], log, forked=forked))
        return self.processes[-1]

    def ask(self, *arguments, status=0):
        """A query or a command, with --json."""
        broker = ["--amqp", self.url] if arguments[0] in ("command", "quarantine") else []
        done = cli.call(*arguments, *broker, "--config", self.config, "--json", status=status)
        return json.loads(self.usual(done.stdout))

    def send(self, body, queue=FROM_BC, exchange="", **properties):
        wire = self.own(body).encode("utf-16-be") if isinstance(body, str) else body
        durable = pika.BasicProperties(delivery_mode=2, **properties)
        self.channel.basic_publish(self.own(exchange), self.own(queue), wire, durable, True)

    def submit(self, deal):
        self.send(deal.registered())
        self.send(deal.confirmed())

    def poll(self, queue):
        """The next message's tags, with its bytes under "body", or None."""
        method, _, body = self.channel.basic_get(self.own(queue), auto_ack=True)
        if method is None:
            return None
        root = ElementTree.fromstring(self.usual(body.decode("utf-16-be")))
        leaves = {e.tag.partition("}")[2]: e.text for e in root.iter() if not len(e)}
        return leaves | {"body": body}

    def take(self, queue, seconds=30):
        return cli.eventually(lambda: self.poll(queue), seconds)

    def drain(self, queue):
        return list(iter(lambda: self.poll(queue), None))

    def depth(self, queue):
        return self.channel.queue_declare(self.own(queue), passive=True).method.message_count

    def consumers(self, queue):
        return self.channel.queue_declare(self.own(queue), passive=True).method.consumer_count

    def close(self):
        for started in self.processes:
            started.process.kill()
            started.process.wait()
        self.reconnect()
        everyone = [HOUSE, BC, *self.banks]
        queues = [
            f"QL.{kind}.{sender}.{receiver}.{suffix}"
            for kind, sender, receiver, suffix in product(
                ("REQ", "RSP", "SUP", "REP"), everyone, everyone, ("01", "02")
            )
            if {sender, receiver} & {HOUSE, BC}
        ]
        for queue in (*queues, COMMANDS, ORDERS):
            self.channel.queue_delete(self.own(queue))
        for fresh in self.names.values():
            self.channel.queue_delete(f"spb-gateway.{fresh}.lock")
            for suffix in ("", ".commands", ".outcomes"):
                self.channel.exchange_delete(f"spb.{fresh}{suffix}")
        self.channel.connection.close()
        for started in self.processes:
            assert "Traceback" not in started.log.read_text(), started.log.read_text()
