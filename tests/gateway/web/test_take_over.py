"""A form in doubt while one real gateway takes over from another, behind one address."""

import re
import signal
from contextlib import closing
from decimal import Decimal

from playwright.sync_api import expect

from tests.gateway.web.test_console import press
from tests.gateway.web.test_doubt import DEPOSIT, lose_the_answer
from tests.support.messages import A
from tests.support.network import Network
from tests.support.postgres import own_schema
from tests.support.proxy import Proxy


def console_of(gateway):
    return re.search(r"open (\S+)#token=(\w+)", gateway.logged("#token=").log.read_text()).groups()


def test_a_deposit_in_doubt_is_told_by_the_gateway_that_took_over(page, broker, database, tmp_path):
    def sign_in(token):
        page.get_by_label("Token").fill(token)
        press(page, "Sign in")

    def cash():
        return Decimal(net.ask("positions")["agents"][0]["cash_brl"])

    with closing(Network(broker.url, tmp_path)) as net:
        net.configure(store=own_schema(database))
        active = net.start("serve", "--http", "127.0.0.1:0").ready().logged("day_opened")
        standby = net.start("serve", "--http", "127.0.0.1:0").logged("standing by")
        (first, token), (second, other_token) = console_of(active), console_of(standby)
        before = cash()
        with closing(Proxy(first)) as balancer:
            page.goto(f"{balancer.url.rstrip('/')}/commands")
            sign_in(token)
            press(page, "Deposit")
            page.get_by_label("Agent").select_option(A)
            page.get_by_label("Amount").fill("R$ 500.000")
            expect(page.locator(".preview")).to_contain_text("R$ 500.000,00")
            page.route(DEPOSIT, lose_the_answer, times=1)
            press(page, "Confirm")
            expect(page.get_by_text("No answer came")).to_be_visible()

            balancer.lead_to(second)
            active.stop(signal.SIGKILL)
            standby.ready()
            sign_in(other_token)
            expect(page.locator("#doubts")).to_contain_text("Already done: Alfa deposited")
        assert cash() - before == 500_000
