import pytest

from tests.support.house import queue_of, tags
from tests.support.messages import BC, HOUSE, A, B, C, echo, nuop


@pytest.mark.parametrize(("sender", "domain", "suffix"), [(C, "SPB01", "01"), (BC, "MES01", "02")])
def test_an_echo_comes_back_under_its_nuop_and_domain(rig, sender, domain, suffix):
    request = echo(sender, domain=domain, MsgECO=" ação &lt;&amp;&gt; ")
    (sent,) = rig.receive(request, queue_of(sender, suffix)).sent
    assert sent.queue == f"QL.RSP.{HOUSE}.{sender}.{suffix}"
    assert tags(sent) == {
        "IdentdEmissor": HOUSE,
        "IdentdDestinatario": sender,
        "DomSist": domain,
        "NUOp": nuop(sender, 1),
        "CodMsg": "GEN0001R1",
        "ISPBEmissor": HOUSE,
        "ISPBDestinatario": sender,
        "MsgECO": " ação <&> ",
    }


@pytest.mark.parametrize("text", ["hello", ""])
@pytest.mark.parametrize(
    ("tag", "code"), [("ISPBEmissor", "EGEN0153"), ("ISPBDestinatario", "EGEN0009")]
)
def test_a_faulty_echo_comes_back_as_its_e_form(rig, tag, code, text):
    step = rig.receive(echo(A, MsgECO=text, **{tag: B}), queue_of(A))
    (sent,) = step.sent
    found = tags(sent)
    assert (step.outcome, found["CodMsg"], found["NUOp"]) == ("refused", "GEN0001E", nuop(A, 1))
    assert (found[tag], found[f"{tag}@"], found["MsgECO"]) == (B, code, text)
    assert "/GEN/GEN0001E.xsd" in sent.xml
    assert "<GEN0001>" in sent.xml
