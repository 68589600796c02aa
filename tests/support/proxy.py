"""A TCP relay in front of the broker, or the database, that a test can cut or stall."""

import socket
import threading
from contextlib import suppress

from yarl import URL


class Proxy:
    def __init__(self, broker_url):
        broker = URL(broker_url)
        self._target = (
            broker.host,
            broker.port or (5432 if broker.scheme.startswith("postgres") else 5672),
        )
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._sockets = []
        self.url = str(broker.with_host("127.0.0.1").with_port(self._listener.getsockname()[1]))
        self.refusing = False
        self.mute_broker = False  # What the broker says is lost.
        self.mute_client = False
        threading.Thread(target=self._accept, daemon=True).start()

    def lead_to(self, url):
        """New connections go there from now on."""
        self._target = URL(url).host, URL(url).port

    def cut(self):
        sockets, self._sockets = self._sockets, []
        for end in sockets:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
            end.close()

    def close(self):
        self._sockets.append(self._listener)
        self.cut()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                if self.refusing:
                    client.close()
                    continue
                broker = socket.create_connection(self._target)
                self._sockets += [client, broker]
                for ends in ((client, broker, "mute_client"), (broker, client, "mute_broker")):
                    threading.Thread(target=self._pump, args=ends, daemon=True).start()

    def _pump(self, source, sink, muted):
        with suppress(OSError):
            while data := source.recv(65_536):
                if not getattr(self, muted):
                    sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)
