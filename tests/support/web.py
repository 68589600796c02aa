"""The real web server on a loopback port, over the demo's day with its clock stopped."""

import asyncio
import threading
from contextlib import AsyncExitStack, closing, contextmanager
from types import SimpleNamespace

import httpx

from gateway.config.http import HttpSettings, digest_of
from gateway.simulation.console_demo import demo_settings, simulated_day
from gateway.web.server import listen, serving

ALFA, BETA, GAMA, DELTA, EPSILON, ZETA = BANKS = [digit * 8 for digit in "123456"]
# Short of collateral; over its limit; electronic and short of collateral.
SHORT, OVER, MATCHED = "OTC700009", "OTC700010", "ELE7002"
PAGES = ["/", "/trades", f"/trades/{MATCHED}", "/positions", "/settlement", "/messages"]
DESK_PAGES = ["/quarantine", "/stress", "/events", "/commands"]


def secret(who):
    return f"only-for-tests-{who}-{who}"


HTTP = HttpSettings(
    tokens=[
        {"name": "ana", "role": "operator", "token": secret("ana")},
        {"name": "rui", "role": "viewer", "sha256": digest_of(secret("rui"))},
        *({"name": "bank", "role": "agent", "agent": x, "token": secret(x)} for x in BANKS),
    ]
)


class Site:
    def __init__(self, gateway, settings):
        self.gateway = gateway
        self._loop, self._stack = asyncio.new_event_loop(), AsyncExitStack()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        opening = serving(gateway, settings, listen("0"), simulated=True)
        self.url = self._wait(self._stack.enter_async_context(opening)).rstrip("/")
        # There is no TLS here, and loading the authorities is slow.
        self.http = httpx.Client(base_url=self.url, timeout=60, verify=False, trust_env=False)

    def _wait(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result()

    def do(self, function, *arguments):
        """On the server's loop, where the writer belongs."""

        async def call():
            return function(*arguments)

        return self._wait(call())

    def get(self, path, who="ana", status=200):
        return self.ask("GET", path, who, status)

    def post(self, path, body=None, who="ana", status=200, **options):
        return self.ask("POST", path, who, status, json=body, **options).json()

    def ask(self, method, path, who="ana", status=200, headers=(), **options):
        headers = {"Authorization": f"Bearer {secret(who)}", "Accept": "text/html", **dict(headers)}
        response = self.http.request(method, path, headers=headers, **options)
        assert response.status_code == status, (path, response.text)
        return response

    def every(self, path, key, who="ana"):
        """All the pages of a list. `path` ends in a query."""
        rows, cursor = [], ""
        while cursor is not None:
            page = self.get(f"{path}&cursor={cursor}", who).json()
            rows, cursor = rows + page[key], page["next"]
        return rows

    def stop(self):
        self._wait(self._stack.aclose())

    def close(self):
        self.http.close()
        self.stop()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()


@contextmanager
def simulated_site(place, names=None):
    """`names` renames banks, by ISPB."""
    settings = demo_settings()
    renamed = {ispb: {"name": name} for ispb, name in (names or {}).items()}
    agents = tuple(agent.model_copy(update=renamed.get(agent.ispb)) for agent in settings.agents)
    settings = settings.model_copy(update={"http": HTTP, "agents": agents})
    with simulated_day(settings, place) as day:
        now = day.writer.node.now
        day.clock = SimpleNamespace(now=lambda: now)
        with closing(Site(day, settings)) as site:
            yield site
