"""Finding a RabbitMQ to test against: a given one, a container, or a private node."""

import logging
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pika

IMAGE = "rabbitmq:4"
SERVER_VARIABLE = "SPB_TEST_RABBITMQ"  # The `rabbitmq-server` that private nodes are started from.
# Debian's command on PATH switches user and ignores the settings below.
_DEBIAN_SCRIPT = "/usr/lib/rabbitmq/bin/rabbitmq-server"
# Idle schedulers would otherwise spin, on cores that the tests need.
_ERLANG_OPTIONS = (
    "-kernel inet_dist_use_interface {127,0,0,1} +sbwt none +sbwtdcpu none +sbwtdio none"
)

logging.getLogger("pika").setLevel(logging.CRITICAL)  # It logs each poll of a starting node.


class NoBroker(Exception):
    pass


class Broker:
    def __init__(self, url, node=None):
        self.url = url
        self.node = node  # Only a private node is ours to restart.


@contextmanager
def find_broker():
    if url := os.environ.get("SPB_TEST_AMQP_URL"):
        yield Broker(url)
    elif not os.environ.get(SERVER_VARIABLE) and _docker_runs():
        from testcontainers.rabbitmq import RabbitMqContainer

        with RabbitMqContainer(IMAGE) as container:
            host, port = container.get_container_host_ip(), container.get_exposed_port(5672)
            yield Broker(f"amqp://guest:guest@{host}:{port}/")
    elif _server_script():
        with private_broker() as broker:
            yield broker
    else:
        raise NoBroker("no RabbitMQ: set SPB_TEST_AMQP_URL, run Docker or install rabbitmq-server")


@contextmanager
def private_broker(configuration="", plugins=(), login=None):
    """A node that the test may stop. `configuration` is more lines of its rabbitmq.conf.

    One that names its own listeners needs `login`, which connects to it.
    """
    if not (script := _server_script()):
        raise NoBroker("this test starts a RabbitMQ of its own: install rabbitmq-server")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="spb-rabbit-")))
        node = PrivateNode(script, folder, configuration, plugins, login)
        stack.callback(node.close)
        node.start()
        yield Broker(node.url, node)


@contextmanager
def private_cluster(size=3):
    """Nodes that form one cluster, and that the test may stop."""
    if not (script := _server_script()):
        raise NoBroker("this test starts a RabbitMQ cluster of its own: install rabbitmq-server")
    with ExitStack() as stack:
        root, nodes = (
            Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="spb-rabbit-"))),
            [],
        )
        for number in range(size):
            (folder := root / str(number)).mkdir()
            nodes.append(PrivateNode(script, folder, "", (), None, nodes[0] if nodes else None))
            stack.callback(nodes[-1].close)
        for node in nodes:  # One at a time, or each might found a cluster of its own.
            node.start()
        yield nodes


def major_version(url):
    with connect(url) as connection:
        return int(connection._impl.server_properties["version"].partition(".")[0])


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def connect(url):
    parameters = pika.URLParameters(url)
    parameters.heartbeat = 0  # A blocking client sends none while a test sleeps.
    return pika.BlockingConnection(parameters)


def _server_script():
    if chosen := os.environ.get(SERVER_VARIABLE):
        if not (script := shutil.which(chosen)):
            raise NoBroker(f"{SERVER_VARIABLE}: {chosen} is not a program; name a rabbitmq-server")
        return str(Path(script).absolute())
    return shutil.which(_DEBIAN_SCRIPT) or shutil.which("rabbitmq-server")


def _docker_runs():
    if not shutil.which("docker"):
        return False
    with suppress(subprocess.TimeoutExpired):
        return subprocess.run(["docker", "info"], capture_output=True, timeout=10).returncode == 0
    return False


class PrivateNode:
    """A node with its own files, ports and port mapper, on loopback only.

    Given a `seed`, it joins that node's cluster, and shares its mapper and its cookie.
    """

    def __init__(self, script, folder, configuration, plugins, login, seed=None):
        port, mapper_port = free_port(), seed._environment["ERL_EPMD_PORT"] if seed else free_port()
        self.name = f"spb-test-{port}@localhost"
        if seed:
            configuration += "cluster_formation.peer_discovery_backend = classic_config\n"
            for number, name in enumerate((seed.name, self.name), 1):
                configuration += f"cluster_formation.classic_config.nodes.{number} = {name}\n"
        self.url = f"amqp://guest:guest@127.0.0.1:{port}/"
        self._login = login or (lambda: connect(self.url))
        self._script, self._log, self._process = script, folder / "output.log", None
        (folder / "plugins").write_text(f"[{','.join(plugins)}].\n")
        listener = "" if login else f"listeners.tcp.1 = 127.0.0.1:{port}\n"
        (folder / "rabbitmq.conf").write_text(listener + configuration)
        self._environment = os.environ | {
            "HOME": seed._environment["HOME"] if seed else str(folder),
            # A server from conda has its own Erlang beside it.
            "PATH": f"{Path(script).parent}{os.pathsep}{os.environ['PATH']}",
            "ERL_EPMD_ADDRESS": "127.0.0.1",
            "ERL_EPMD_PORT": str(mapper_port),
            "RABBITMQ_CONF_ENV_FILE": str(folder / "none"),
            "RABBITMQ_CONFIG_FILE": str(folder / "rabbitmq.conf"),
            "RABBITMQ_DIST_PORT": str(free_port()),
            "RABBITMQ_ENABLED_PLUGINS_FILE": str(folder / "plugins"),
            "RABBITMQ_LOG_BASE": str(folder),
            "RABBITMQ_MNESIA_BASE": str(folder / "data"),
            "RABBITMQ_NODENAME": self.name,
            "RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS": _ERLANG_OPTIONS,
            "RABBITMQ_CTL_ERL_ARGS": _ERLANG_OPTIONS,
        }
        # Started here so that it ends with us; the one that Erlang starts would stay behind.
        mapper = not seed and shutil.which("epmd", path=self._environment["PATH"])
        self._mapper = mapper and subprocess.Popen([mapper], env=self._environment)

    def start(self):
        with self._log.open("a") as log:
            self._process = subprocess.Popen(
                [self._script],
                env=self._environment,
                cwd=self._log.parent,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        deadline = time.monotonic() + 90
        while time.monotonic() < deadline and self._process.poll() is None:
            with suppress(pika.exceptions.AMQPError, OSError):
                self._login().close()
                return
            time.sleep(0.2)
        raise NoBroker(f"RabbitMQ did not start:\n{self._log.read_text()[-2000:]}")

    def control(self, *words):
        """What `rabbitmqctl` prints."""
        command = [Path(self._script).with_name("rabbitmqctl"), "-q", *words]
        done = subprocess.run(command, env=self._environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def kill(self):
        if self._process:
            with suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()

    def close(self):
        self.kill()
        if self._mapper:
            self._mapper.kill()
            self._mapper.wait()
