"""GEN0003 and GEN0012, over an archive with an outbox and over one without."""

import json
from datetime import datetime
from decimal import Decimal

import pytest

from gateway.simulation.banks.bank import Debt
from gateway.simulation.network import Network
from gateway.store.store import JournalEntry, open_store
from handlers.node.step import Inbound
from schemas.catalogue.dollars import BMC0253
from schemas.catalogue.general import GEN0003, GEN0012
from schemas.catalogue.timetable import LDL0028
from tests.handlers.node.rig import CODEC, SETTINGS, USES, Rig, bank
from tests.support import cli
from tests.support.house import configuration, tags
from tests.support.messages import BC, D0, D1, HOUSE, A, B, nuop


class StoredRig(Rig):
    def commit(self, step, changes):
        self.store.commit([JournalEntry("tick", step)] if step else [], changes)


@pytest.fixture(params=["outbox", "records"])
def rig(request, tmp_path):
    if request.param == "records":
        yield Rig()
        return
    with open_store(tmp_path / "store.db", HOUSE, writer=True) as store:
        yield StoredRig(store)
        assert store.retired("sent", f"{nuop(A, 1)[8:]}{A}S{A}") is None


def copies(step):
    return [CODEC.decode(sent.wire).texts["USERMSG"] for sent in step.sent]


def marks(step):
    [form] = step.sent
    return CODEC.decode(form.wire).message.errors


def announce(rig, to, under, product=None):
    def act(node):
        node.send(LDL0028(ISPBLDL=HOUSE, CodProdt=product, DtHrLDL=node.now, DtMovto=D0), to, under)
        return node.step

    return rig.do(act).sent[0]


def test_a_bank_gets_its_own_message_again_even_days_later(rig):
    alfa, notice = bank(A), announce(rig, A, nuop(HOUSE, 7))
    [echo] = rig.take(alfa.echo("]]> & <ação>\r")).sent
    rig.at(f"{D1}T09:00:00")
    assert copies(rig.take(alfa.ask_copy(echo.nuop))) == [echo.xml]
    assert copies(rig.take(alfa.ask_copy(control="202610200000007"))) == [notice.xml]


def test_another_banks_message_is_as_good_as_none(rig):
    announce(rig, A, nuop(HOUSE, 7))
    beta = bank(B)
    for sequence in (7, 8):
        under = nuop(HOUSE, sequence)
        assert marks(rig.take(beta.ask_copy(under))) == {"NUOpOr": "EGEN0026"}
        assert marks(rig.take(beta.ask_copy(control=under[8:]))) == {"NumCtrlSistOr": "EGEN0027"}
    posing = beta.request(GEN0012, HOUSE, ISPBIF=A, TpTransm="U", NUOpOr=nuop(HOUSE, 7))
    assert marks(rig.take(posing)) == {"ISPBIF": "EGEN0153"}
    assert marks(rig.take(beta.ask_copy())) == {"NUOpOr": "EGEN0024"}


def test_the_copy_is_the_latest_status_and_never_a_copy(rig):
    alfa = bank(A)
    rig.take(request := alfa.echo("first"))
    latest = announce(rig, A, request.nuop)
    assert rig.take(request).outcome == "duplicate"
    assert copies(rig.take(asked := alfa.ask_copy(request.nuop))) == [latest.xml]
    assert marks(rig.take(alfa.ask_copy(asked.nuop))) == {"NUOpOr": "EGEN0026"}


def test_a_message_in_parts_is_copied_part_by_part(rig):
    alfa, line = bank(A), {"DtLiquid": D0, "CodMoedaSldDevdr": 220, "CodMoeda": 220, "VlrTot": 1}
    answer = rig.take(alfa.request(BMC0253, HOUSE, **{USES: [line] * 150})).sent
    step = rig.take(alfa.ask_copy(answer[0].nuop))
    assert copies(step) == [part.xml for part in answer]
    assert [tags(sent)["IndrCont"] for sent in step.sent] == ["S", "N"]


def test_a_message_of_the_same_batch_is_found(rig):
    alfa, steps = bank(A), []

    def both(node):
        for sent in (alfa.use_collateral(Decimal(5)), alfa.ask_copy(nuop(A, 1))):
            steps.append(node.receive(Inbound(sent.wire, sent.queue)))

    rig.do(both)
    assert copies(steps[1]) == [steps[0].sent[0].xml]


def test_a_bank_learns_which_of_its_messages_came_last(rig):
    alfa, beta = bank(A), bank(B)
    assert marks(rig.take(alfa.ask_last_message())) == {"ISPBEmissor": "EGEN0027"}
    rig.take(alfa.echo("one"))
    rig.at("09:05")
    rig.take(last := alfa.echo("two"))
    rig.at(f"{D1}T08:00:00")
    rig.take(beta.echo("three"))
    for _ in range(2):
        found = tags(rig.take(alfa.ask_last_message()).sent[0])
        assert (found["NumUltOp"], found["DtHrUltMsg"]) == (last.nuop, f"{D0}T09:05:00")
    assert marks(rig.take(beta.request(GEN0003, HOUSE, ISPBEmissor=A))) == {
        "ISPBEmissor": "EGEN0153"
    }


def test_both_nodes_of_the_network_in_memory_give_copies():
    network, alfa = Network(SETTINGS, datetime(2026, 10, 20, 9), CODEC), bank(A)
    limits = network.send(alfa.ask_limits())[-1]
    receipt = network.send(alfa.pay(Debt("deposit", "L1", Decimal(5), alfa.today)))[1]
    for request, original in (
        (alfa.ask_copy(limits.nuop), limits),
        (alfa.ask_copy(control=tags(receipt)["NumCtrlSTR"], to=BC), receipt),
    ):
        assert tags(network.send(request)[-1])["USERMSG"] == original.xml


def test_a_replay_gives_a_copy_of_yesterdays_message(tmp_path):
    alfa = bank(A)
    inputs = {D0: alfa.ask_limits(), D1: alfa.ask_copy(nuop(A, 1))}
    lines = [{"at": f"{day}T09:00", "direction": "in", "xml": m.xml} for day, m in inputs.items()]
    (tmp_path / "day.jsonl").write_text("\n".join(map(json.dumps, lines)))
    (tmp_path / "house.toml").write_text(cli.toml(configuration()))
    cli.call("replay", "day.jsonl", "--out", "out.jsonl", cwd=tmp_path)
    sent = [json.loads(line)["xml"] for line in (tmp_path / "out.jsonl").read_text().splitlines()]
    assert CODEC.decode(sent[-1]).texts["USERMSG"] == next(x for x in sent if "BMC0206R1" in x)
