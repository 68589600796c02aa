"""Certificates that change by message. Each side has a folder of its own."""

import shutil
from datetime import UTC, date, datetime, timedelta
from functools import partial

import pytest

from gateway.broker.topology import command_queue
from gateway.config.model import Configuration
from gateway.security import keyring
from gateway.service.inputs import Input
from gateway.service.writer import Writer, load_house
from gateway.simulation.banks.bank import Bank
from gateway.simulation.central_bank import notices
from gateway.simulation.central_bank.registry import Registry
from gateway.simulation.central_bank.stand_in import CentralBank
from gateway.store.scratch import ScratchArchive
from gateway.wording import words
from handlers.commands import parse_command, write_command
from handlers.node.queues import receiver_of
from handlers.node.step import Inbound
from schemas import Codec, InvalidMessage
from schemas.catalogue.general import GEN0001
from schemas.catalogue.notices import GEN0006
from tests.gateway.security.rig import from_bc, seals_of, secured_house, wire
from tests.support.envelopes import holder, opened, sealed
from tests.support.house import FROM_BC, configuration, queue_of
from tests.support.messages import BC, HOUSE, A, Deal, echo

NOW = datetime(2026, 10, 20, 9)


class Network:
    def __init__(self, writer, ours, lodged):
        values = configuration() | {"security": {"certificates": lodged}}
        self.settings, self.codec = Configuration.model_validate(values), Codec()
        self.writer, self.ours, self.now = writer, ours, NOW
        self.bc = CentralBank(self.settings, Registry(ScratchArchive()), self.codec)
        self.bc.advance(NOW)
        self.seals = {ispb: seals_of(lodged, ispb) for ispb in (BC, A)}
        agent = next(x for x in self.settings.agents if x.ispb == A)
        self.bank = Bank(agent, self.settings.house, self.codec, NOW.date())
        self.flying, self.steps, self.heard = [], [], []

    def post(self, sender, *messages):
        self.flying += [(x.queue, self.seals[sender].seal(x, self.now)) for x in messages]

    def house(self, *inputs):
        entries = self.writer.decide(self.now, inputs)
        self.steps += [entry.step for entry in entries]
        self.flying += [(x.queue, x.body) for x in self.writer.commit(entries, [])]
        return entries[-1].step

    def command(self, **fields):
        return self.house(
            Input(command_queue(HOUSE), write_command(parse_command(fields)).encode())
        )

    def restart(self):
        load = partial(load_house, self.settings, self.codec)
        self.writer = Writer(self.writer.store, load, seals_of(self.ours))

    def hop(self):
        """Deliver what is in the queues. An envelope that the others refuse raises."""
        flying, self.flying = self.flying, []
        if ours := [Input(*x) for x in flying if receiver_of(x[0]) == HOUSE]:
            self.house(*ours)
        for queue, body in flying:
            if (receiver := receiver_of(queue)) in self.seals:
                plain = self.seals[receiver].open(body, self.now, queue)
                self.heard.append((self.codec.decode(plain).message, body))
                if receiver == BC:
                    self.steps.append(step := self.bc.receive(Inbound(plain, queue)))
                    self.post(BC, *step.sent)

    def echo(self):
        self.post(
            A, self.bank.request(GEN0001, HOUSE, ISPBEmissor=A, ISPBDestinatario=HOUSE, MsgECO="x")
        )

    def activation(self, serial):
        return self.bank.request(GEN0006, BC, CodCertifrAtv=5, CertifAtv=f"{serial:032X}")


@pytest.fixture
def net(tmp_path, folder, holders, monkeypatch):
    monkeypatch.setattr(keyring, "RESCAN_SECONDS", 0)
    lodged = shutil.copytree(folder, tmp_path / "lodged")
    new = {}
    for serial, ispb in enumerate((HOUSE, A, BC), 0xB1):
        new[ispb] = holder(f"party{serial % 4}", serial, "2026-10-01").save(
            lodged / ispb / "SPB01/2"
        )
    new[HOUSE].save(folder / HOUSE / "SPB01/2")  # The house never has the others' on file.
    with secured_house(tmp_path / "house.db", folder) as writer:
        made = Network(writer, folder, lodged)
        made.new = new
        yield made


def test_house_bank_and_banco_central_rotate_under_traffic_with_no_refusal(net, holders):
    for turn in range(16):
        net.now += timedelta(days=turn == 11, seconds=5)
        net.bc.advance(net.now)
        net.echo()
        if turn == 2:
            net.command(type="activate_certificate", domain="spb01", authority=5, serial="b1")
        if turn == 5:
            net.post(A, net.activation(0xB2))
        if turn == 9:
            net.post(
                BC, *notices.announce_certificate(net.bc, "SPB01", "B3", date(2026, 10, 21)).sent
            )
        if turn == 12:
            net.restart()
            net.command(type="fetch_certificate", domain="SPB01", participant=A)
        net.hop()
    net.hop()
    assert {step.outcome for step in net.steps} == {"applied"}
    echoes = [body for message, body in net.heard if message.code == "GEN0001R1"]
    assert len(echoes) == 16
    assert opened(echoes[0], holders[HOUSE, "SPB01"], holders[A, "SPB01"])
    assert opened(echoes[-1], net.new[HOUSE], net.new[A])
    requests = {x.code: body for x, body in net.heard if getattr(x, "ISPBIF", "") == HOUSE}
    assert requests["GEN0006"][4] == 1  # C04: the signer is not active yet.
    assert opened(requests["GEN0006"], net.new[HOUSE], holders[BC, "SPB01"])
    assert opened(requests["GEN0008"], net.new[HOUSE], net.new[BC])

    net.now += timedelta(minutes=11)
    for sender, receiver in (
        (holders[A, "SPB01"], net.new[HOUSE]),
        (net.new[A], holders[HOUSE, "SPB01"]),
    ):
        step = net.house(Input(queue_of(A), sealed(wire(echo(A, 900)), sender, receiver)))
        assert words(step.detail).startswith("EGEN9917")
    # The other domain keeps its certificates.
    assert net.house(Input(FROM_BC, from_bc(holders, Deal().registered()))).outcome != "quarantined"


def test_a_message_may_overtake_the_notice_of_its_certificate_within_a_batch(net):
    net.post(A, net.activation(0xB2))
    net.hop()
    early = sealed(wire(echo(A, 900)), net.new[A], net.new[HOUSE])
    net.flying.insert(0, (queue_of(A), early))
    net.hop()
    assert {step.outcome for step in net.steps} == {"applied"}


def test_an_activation_must_be_signed_with_its_own_certificate(net, holders):
    request = net.activation(0xB2)
    body = sealed(request.wire, holders[A, "SPB01"], holders[BC, "SPB01"])
    with pytest.raises(InvalidMessage, match="EGEN9920"):
        net.seals[BC].open(body, NOW, request.queue)


@pytest.mark.parametrize(
    ("serial", "error"), [(0, "EGEN1004"), (7, "EGEN1017"), (8, "EGEN1016"), (9, "EGEN1018")]
)
def test_the_stand_in_activates_only_a_valid_certificate_on_file(net, tmp_path, serial, error):
    holder("party2", 8, ends="2021-01-01").save(tmp_path / "lodged" / A / "SPB01/8")
    holder("party2", 9, "2027-01-01").save(tmp_path / "lodged" / A / "SPB01/9")
    [form] = net.bc.receive(Inbound(net.activation(serial).wire)).sent
    assert f'<CertifAtv CodErro="{error}">' in form.xml


def test_banco_centrals_next_certificate_is_used_from_its_date(net, holders):
    net.post(BC, *notices.announce_certificate(net.bc, "SPB01", "B3", date(2026, 10, 21)).sent)
    net.hop()
    for day, theirs in ((20, holders[BC, "SPB01"]), (21, net.new[BC])):
        net.now = NOW.replace(day=day)
        net.command(type="fetch_certificate", domain="SPB01", participant=A)
        assert opened(net.flying[-1][1], holders[HOUSE, "SPB01"], theirs)


def test_a_notice_and_changed_hours_reach_the_operator_with_a_command_that_reads(net):
    net.post(BC, *notices.announce(net.bc, "STR em manutenção").sent)
    net.post(BC, *notices.announce_hours(net.bc, "LDL01", NOW, NOW.replace(hour=19)).sent)
    net.hop()
    notice, hours = (words(x.text) for step in net.steps for x in step.events if x.alert)
    assert notice.endswith("STR em manutenção")
    name, *pairs = hours.partition("spb-gateway command ")[2].split()
    command = parse_command({"type": name, **dict(pair.split("=") for pair in pairs)})
    assert (command.stage, command.at) == ("close", NOW.replace(hour=19))


@pytest.mark.parametrize(
    ("closes", "zone", "fits"), [(10, None, False), (18, None, True), (13, UTC, False)]
)
def test_changed_hours_say_whether_the_stage_is_still_within_them(net, closes, zone, fits):
    hours = NOW.replace(hour=7, minute=0), NOW.replace(hour=closes, minute=0, tzinfo=zone)
    net.post(BC, *notices.announce_hours(net.bc, "CAM05", *hours).sent)
    net.hop()
    [alert] = (words(x.text) for step in net.steps for x in step.events if x.alert)
    assert ("need not move" in alert) == fits  # The cut-off is at 10:15.


def test_only_banco_central_may_sign_a_contingency_message(net, holders):
    text = echo(A, 1).replace(f"<NUOp>{A}", f"<NUOp>{BC}")
    text = text.replace("<DomSist>", f"<IdentdContg>{A}</IdentdContg><DomSist>")
    for signer, outcome in ((A, "quarantined"), (BC, "applied")):
        body = sealed(wire(text), holders[signer, "SPB01"], holders[HOUSE, "SPB01"])
        step = net.house(Input(f"QL.REQ.{signer}.{HOUSE}.01", body))
        assert (step.outcome, receiver_of(step.sent[0].queue)) == (outcome, A)


def test_c03_is_the_security_error_or_255_for_any_other(net, holders):
    broken = sealed(wire("<DOC"), holders[A, "SPB01"], holders[HOUSE, "SPB01"])
    net.house(Input(queue_of(A), b"no header"), Input(queue_of(A), broken))
    assert [body[3] for _, body in net.flying] == [1, 255]
