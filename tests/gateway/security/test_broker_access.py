"""One private node, set up by the commands and the rabbitmq.conf in docs/operate/security.md."""

import json
import re
import ssl
from contextlib import closing
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import pika
import pytest
from pika.exceptions import ChannelClosedByBroker, UnroutableError

from gateway.config import load_settings
from gateway.security import load_seals
from gateway.simulation.banks.bank import Bank
from schemas import Codec
from tests.support import cli
from tests.support.broker import free_port, private_broker
from tests.support.envelopes import holder
from tests.support.messages import BC, HOUSE, A, B
from tests.support.network import CLOCK, COMMANDS, ORDERS, Process
from tests.support.servers import required

PAGE = (Path(__file__).parents[3] / "docs/operate/security.md").read_text(encoding="utf-8")
OUTCOME = f"spb-gateway.{HOUSE}.outcome.0a"


class Secured:
    def __init__(self, folder):
        self.folder, self.tls, self.port = folder, folder / "certificates" / "tls", free_port()
        self.config = folder / "house.toml"

    def url(self, user, **files):
        own = {"certfile": f"{user}.crt", "keyfile": f"{user}.key"} if user else {}
        files = {"cafile": "authority.crt", **own, **files}
        query = "&".join(f"{key}={self.tls / name}" for key, name in files.items())
        return f"amqps://{user and f'{user}@'}localhost:{self.port}/spb?{query}"

    def connect(self, user):
        context = ssl.create_default_context(cafile=self.tls / "authority.crt")
        context.load_cert_chain(self.tls / f"{user}.crt", self.tls / f"{user}.key")
        login, tls = pika.credentials.ExternalCredentials(), pika.SSLOptions(context, "localhost")
        where = pika.ConnectionParameters("127.0.0.1", self.port, "spb", login, ssl_options=tls)
        return pika.BlockingConnection(where)

    def start(self, command, user):
        options = ["--config", self.config, "--amqp", self.url(user), "--clock", CLOCK]
        return Process([command, *map(str, options)], self.folder / f"{command}.log")

    def command(self, url, *words, status=0):
        options = ["--amqp", url, "--config", self.config, "--wait", "20"]
        return cli.call("command", *words, *options, status=status)


@pytest.fixture(scope="module")
def net(tmp_path_factory):
    net = Secured(folder := tmp_path_factory.mktemp("secured"))
    for line in (
        "".join(re.findall(r"```sh\n(.*?)```", PAGE, re.S)).replace("\\\n", "").splitlines()
    ):
        if line.startswith("printf"):
            added = line.split("'")[1].replace("\\n", "\n")
            net.config.write_text(net.config.read_text() + added)
        else:
            cli.call(*line.split()[1:], cwd=folder)
    assert (folder / "opened.toml").read_bytes() == net.config.read_bytes()
    [conf] = re.findall(r"```ini\n(.*?)```", PAGE, re.S)
    conf = conf.replace("/etc/rabbitmq/tls", str(net.tls)).replace("/etc/rabbitmq", str(folder))
    conf = conf.replace("5671", f"127.0.0.1:{net.port}")
    with required(private_broker(conf, ["rabbitmq_auth_mechanism_ssl"], lambda: net.connect(A))):
        yield net


def channel_of(connection):
    channel = connection.channel()
    channel.confirm_delivery()
    return channel


def allowed(connection, action, *arguments, **options):
    channel = channel_of(connection)
    try:
        getattr(channel, action)(*arguments, **options)
    except UnroutableError:
        return False
    except ChannelClosedByBroker as refusal:
        assert refusal.reply_code == 403, refusal
        return False
    channel.close()
    return True


def each_user_reads_and_reaches_only_its_own_queues(net):
    # The sender, the receiver, and the exchange between them.
    routes = {
        f"QL.REQ.{A}.{HOUSE}.01": (A, HOUSE, f"spb.{A}"),
        f"QL.REQ.{B}.{BC}.02": (B, BC, f"spb.{B}"),
        f"QL.RSP.{BC}.{HOUSE}.02": (BC, HOUSE, f"spb.{BC}"),
        f"QL.RSP.{BC}.{A}.02": (BC, A, f"spb.{BC}"),
        f"QL.RSP.{HOUSE}.{B}.01": (HOUSE, B, f"spb.{HOUSE}"),
        COMMANDS: ("operator", HOUSE, f"spb.{HOUSE}.commands"),
        ORDERS: (HOUSE, "correspondent", f"spb.{HOUSE}"),
    }
    users = [A, B, BC, HOUSE, "operator", "correspondent"]
    wrote, read = set(), {}
    for user in users:
        with closing(net.connect(user)) as link:
            for queue, (*_, exchange) in routes.items():
                for way in {"", "amq.direct", exchange, f"spb.{user if user.isdigit() else A}"}:
                    if allowed(link, "basic_publish", way, queue, user.encode(), mandatory=True):
                        wrote.add((user, queue, way))
    for user in users:
        with closing(net.connect(user)) as link:
            for queue in (q for q in routes if allowed(link, "basic_get", q)):
                channel = link.channel()
                body = cli.eventually(lambda c=channel, q=queue: c.basic_get(q, auto_ack=True)[2])
                read[user, queue] = body.decode()
    assert wrote == {(sender, queue, way) for queue, (sender, _, way) in routes.items()}
    assert read == {(receiver, queue): sender for queue, (sender, receiver, _) in routes.items()}


def nobody_can_make_a_way_round(net):
    ours, theirs = f"QL.RSP.{BC}.{A}.02", f"QL.RSP.{BC}.{B}.02"
    with closing(net.connect(A)) as bank:
        assert not allowed(bank, "queue_bind", ours, f"spb.{BC}", theirs)
        assert not allowed(bank, "queue_bind", COMMANDS, f"spb.{A}", "x")
        assert not allowed(bank, "exchange_bind", f"spb.{BC}", f"spb.{A}", theirs)
        assert not allowed(bank, "queue_declare", f"spb-gateway.{HOUSE}.active", exclusive=True)
        assert not allowed(bank, "queue_declare", "", exclusive=True)
        assert not allowed(bank, "queue_delete", ours)
        assert not allowed(bank, "queue_purge", theirs)
    with closing(net.connect("operator")) as operator:
        onward = {"x-dead-letter-exchange": "", "x-dead-letter-routing-key": theirs}
        assert not allowed(operator, "queue_declare", OUTCOME, exclusive=True, arguments=onward)
        assert allowed(operator, "queue_declare", OUTCOME, exclusive=True)
        assert not allowed(operator, "queue_bind", OUTCOME, f"spb.{BC}", theirs)


def a_certificate_that_is_not_trusted_is_refused(net):
    holder(HOUSE, 1).save(net.tls / "stranger")
    for user in ("stranger", ""):
        assert "TLS failed" in net.command(net.url(user), "tick", status=2).stderr
    for url, cause in (
        (net.url(HOUSE, cafile="stranger.crt"), "its certificate is not trusted"),
        (net.url(A), "ACCESS_REFUSED"),
    ):
        options = ["--amqp", url, "--config", net.config, "--store", net.folder / "unused.db"]
        assert cause in cli.run("serve", *options, status=2).stderr


def signed_trades_and_commands_flow_under_these_permissions(net):
    settings, now, codec = load_settings(net.config), datetime.fromisoformat(CLOCK), Codec()
    buyer, seller = (Bank(x, settings.house, codec, now.date()) for x in settings.agents[:2])
    seals = {ispb: load_seals(settings, ispb) for ispb in (A, B)}

    def send(ispb, request):
        with closing(net.connect(ispb)) as link:
            body = seals[ispb].seal(request, now)
            channel_of(link).basic_publish(f"spb.{ispb}", request.queue, body, mandatory=True)

    def take(ispb, queue):
        with closing(net.connect(ispb)) as link:
            channel = link.channel()
            body = cli.eventually(lambda: channel.basic_get(queue, auto_ack=True)[2])
        return codec.decode(seals[ispb].open(body, now, queue)).message

    processes = [net.start("serve", HOUSE), net.start("central-bank", BC)]
    try:
        for process in processes:
            process.ready()
        send(A, buyer.buy(seller.agent, Decimal(1_000), Decimal("5.40"), date(2026, 10, 22)))
        send(B, seller.confirm(take(B, f"QL.RSP.{BC}.{B}.02").RegOpCaml))
        assert [take(x, f"QL.RSP.{HOUSE}.{x}.01").TpOpCAM for x in (A, B)] == ["C", "V"]

        with closing(net.connect("operator")) as link:  # An answer that the house may not give.
            astray = pika.BasicProperties(reply_to="elsewhere")
            channel_of(link).basic_publish(f"spb.{HOUSE}.commands", COMMANDS, b"{}", astray)
        done = net.command(net.url("operator"), "deposit", f"agent={A}", "amount=1", "--json")
        assert json.loads(done.stdout)["outcome"] == "applied"
        assert "ACCESS_REFUSED" in net.command(net.url(A), "tick", status=2).stderr
    finally:
        statuses = [process.stop() for process in processes]
    logs = "".join(process.log.read_text() for process in processes)
    assert statuses == [0, 0] and logs.count("ready:") == 2, logs
    assert not re.search("Traceback|PRIVATE KEY|keyfile", logs)
    cli.call("export", "day.jsonl", cwd=net.folder)
    # The finding is the empty command above.
    replayed = cli.call("replay", "day.jsonl", "--compare", cwd=net.folder, status=1)
    assert "1 contracted" in replayed.stdout and "0 different, 0 missing" in replayed.stdout


@pytest.mark.broker
def test_a_broker_set_up_as_the_manual_says(net):
    """One test, so that one worker starts one node."""
    each_user_reads_and_reaches_only_its_own_queues(net)
    nobody_can_make_a_way_round(net)
    a_certificate_that_is_not_trusted_is_refused(net)
    signed_trades_and_commands_flow_under_these_permissions(net)
