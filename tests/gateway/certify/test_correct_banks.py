"""A back office passes whichever legal choices it makes. A profile excuses optional cases."""

import json
from datetime import datetime
from xml.etree import ElementTree

import pytest

from examples.back_office import BackOffice, Letter
from gateway.certify import reports
from gateway.certify.play import play
from gateway.certify.profile import Profile, load_profile
from gateway.certify.results import Run
from schemas.catalogue import general, queries, reais
from tests.gateway.certify.rig import Desk, cases, edited
from tests.support import cli

BANK_CASES = [case for case in cases().values() if case.subject == "bank"]


def failures(kind, profile=None):
    desk = Desk(kind)
    results = (play(case, desk, profile) for case in BANK_CASES)
    return {x.name: x.details() for x in results if x.status not in ("passed", "unsupported")}


class Chatty(BackOffice):
    """It polls, sends everything twice, fills optional tags, and waits for the R1 before paying."""

    waiting = ()

    def receive(self, queue, body):
        letters = super().receive(queue, body)
        if "LDL0003R1".encode("utf-16-be") in body:
            letters, self.waiting = [*self.waiting], ()
            letters.append(self.request(queries.BMC0206, self.house))
            parties = {"ISPBEmissor": self.ispb, "ISPBDestinatario": self.house}
            letters.append(self.request(general.GEN0001, self.house, MsgECO="eco", **parties))
        return letters * 2

    def settle(self, result):
        letters = super().settle(result)
        self.waiting = letters[1:]
        return letters[:1]

    def letter(self, *arguments):
        queue, body = super().letter(*arguments)
        own = "</CNPJNLiqdant><IdentdPartCamr>1001</IdentdPartCamr>"
        text = body.decode("utf-16-be").replace("</CNPJNLiqdant>", own)
        return Letter(queue, ("\ufeff" + text).encode("utf-16-be"))


class Eager(BackOffice):
    """It pays on the day's notice and while it disputes, retries alone, and writes no lines."""

    def answer(self, document):
        message = document.message
        if message.code == "LDL0004R1":
            return self.pay_again(self.sent[message.NumCtrlIF].NumCtrlLDLOr)
        if message.code == "LDL0001" and message.TpInf == "P":
            return [self.confirm(message, -message.VlrLanc, "C"), *self.pay_early(message)]
        return super().answer(document)

    def settle(self, result):
        return super().settle(result) + self.pay_early(result)

    def pay_early(self, result):
        owed = -self.book.unbilled(result.DtLiquid, 790)
        if result.DtLiquid != self.today or owed <= 0:
            return []
        self.book.prepaid[self.today] = owed
        return [self.pay(result.NumCtrlLDL, owed)]

    def request(self, model, to, **tags):
        if model is reais.LDL0003:
            del tags["Grupo_LDL0003_ResultLiqd"]
        return super().request(model, to, **tags)


class OnlyTrades(BackOffice):
    """Its robot knows how to buy, sell and reactivate, and nothing else."""

    def order(self, order):
        assert order["action"] in ("buy", "sell", "reactivate")
        return super().order(order)


@pytest.mark.parametrize("kind", [Chatty, Eager])
def test_other_legal_choices(kind):
    assert failures(kind) == {}


def test_a_bank_that_trusts_nobody_and_disputes_with_the_houses_figure():
    kind = edited(
        *("if known and amount", "if amount"),
        *('self.book.unbilled(day, BRL), "D")', 'result.VlrLanc, "D")'),
    )
    assert failures(kind) == {}


def test_the_required_cases_need_only_the_three_trading_instructions():
    features = ("queries", "retries", "returns", "collateral-payments", "correspondent")
    features += ("collateral-messages", "contract-queries", "certificates")
    assert failures(OnlyTrades, Profile(unsupported=dict.fromkeys(features, "no robot"))) == {}


def test_a_reset_keeps_one_failure_from_spoiling_the_next_case():
    desk, case = Desk(), cases()["bank-pays-reais"]
    play(case, desk)
    desk.office.book.billed.clear()  # The purchase is left unsettled.
    assert play(case, desk).status == "failed"
    assert play(case, desk, Profile(resets=True)).status == "passed"


def test_an_unsupported_case_is_neither_passed_nor_failed(tmp_path):
    path = tmp_path / "profile.yaml"
    path.write_text("system: Câmbio <b>\nversion: 4.10\nunsupported: {Queries: by the portal}")
    profile = load_profile(path, BANK_CASES)
    results = [play(cases()[x], Desk(), profile) for x in ("bank-asks-limits", "bank-echo")]
    run = Run("a bank", "", datetime(2026, 10, 20), "1", results, profile.system, profile.version)
    found = run.as_json()
    assert found["counts"] == {"passed": 1, "failed": 0, "skipped": 0, "error": 0, "unsupported": 1}
    assert (found["verdict"], found["system"]) == (
        "passed",
        {"name": "Câmbio <b>", "version": "4.10"},
    )
    page = "".join(reports.html(run))
    assert "Câmbio &lt;b&gt;, version 4.10" in page
    assert "unsupported, queries: by the portal" in page
    suite = ElementTree.fromstring(reports.junit(run).encode()).find("testsuite")
    assert (suite.get("skipped"), suite.get("failures")) == ("1", "0")
    assert suite.find(".//property[@name='system_version']").get("value") == "4.10"
    del run.cases[1]
    assert run.verdict == "incomplete"


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("unsupported: {bank-pays-once: hard}", "bank-pays-once is not an optional case"),
        ("unsupported: {querys: no}", "did you mean queries?"),
        ("unsupported: [queries]", "give each a reason"),
        ("sistem: X", "did you mean system?"),
        ("resets: maybe", "resets takes yes or no"),
    ],
)
def test_a_faulty_profile_is_refused(tmp_path, text, complaint):
    (path := tmp_path / "profile.yaml").write_text(text)
    done = cli.call("certify", "--bank", "11111111", "--profile", path, status=2)
    assert complaint in done.stderr
    assert "profile.yaml:1" in done.stderr


@pytest.mark.parametrize("options", ["--bank --list", "--list --bank", "--bank 11111111 --list"])
def test_a_banks_list_has_only_its_cases(options):
    listed = json.loads(cli.call("certify", "--json", *options.split()).stdout)["cases"]
    assert [case["name"] for case in listed] == [case.name for case in BANK_CASES]
