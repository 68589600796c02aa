"""A settlement failure on a real broker, from lateness to close-out, as the board shows it."""

import re

import httpx
from lxml import html

from tests.support import cli, messages
from tests.support.messages import D0, A, B, Deal
from tests.support.network import TO_BC

ACCOUNT = {"correspondent_bic": "BANKUS33", "correspondent_account": "1"}


class Console:
    def __init__(self, net, clock):
        self.gateway = net.start("serve", "--http", "127.0.0.1:0", clock=f"{D0}T{clock}").ready()
        self.url, token = re.search(
            r"open (\S+)#token=(\w+)", self.gateway.log.read_text()
        ).groups()
        headers = {"Authorization": f"Bearer {token}"}
        self.options = {"headers": headers, "verify": False, "trust_env": False, "timeout": 60}

    def give(self, command, **fields):
        answer = httpx.post(f"{self.url}api/commands/{command}", json=fields, **self.options)
        assert answer.json()["outcome"] == "applied"

    def board_with(self, words):
        def read():
            page = html.fromstring(httpx.get(f"{self.url}settlement", **self.options).text)
            text = " ".join(" ".join(page.find(".//main").itertext()).split())
            return words in text and text

        return cli.eventually(read)


def test_the_board_follows_a_failure_to_its_close_out(net):
    # Alfa buys US$ 1m at 5.00. Beta delivers, and Alfa never pays.
    net.configure(agents={A: ACCOUNT, B: ACCOUNT}, **ACCOUNT)
    # Or each restart would give the late bank time to report.
    net.config.write_text(net.config.read_text() + "\n[settlement]\ngrace_minutes = 0\n")
    gateway = net.start().ready()
    net.submit(Deal(settles=D0))
    net.send(messages.acknowledgement(net.take(TO_BC)))
    gateway.logged("OTC1 contracted").stop()

    console = Console(net, "10:46")
    console.board_with("Alfa to pay")
    console.give("usd_credit", id="C1", agent=B, amount=1_000_000)
    console.board_with("Beta paid")
    console.gateway.stop()

    console = Console(net, "13:06")
    assert "Withheld US$ 1.000.000,00" in console.board_with("Alfa late")
    console.give("declare_default", agent=A, reason="it cannot pay")
    assert "Declare in default" not in console.board_with("Alfa in default")
    console.gateway.stop()

    board = Console(net, "16:00").board_with("Alfa closed out")
    assert "The house sold US$ 1.000.000,00 at 5,0000, with its own treasury. outright" in board
    assert "Close-out result R$ 0,00" in board and "Withheld US$" not in board
