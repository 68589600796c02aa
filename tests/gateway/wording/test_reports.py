"""The HTML reports with `--lang pt-BR`."""

from tests.support import cli
from tests.support.house import configuration
from tests.support.messages import A, Deal
from tests.support.stored import feed, stored_house


def test_the_books_and_a_conversation_in_portuguese(tmp_path):
    (tmp_path / "house.toml").write_text(cli.toml(configuration()))
    with stored_house(tmp_path / "spb-gateway.db") as writer:
        feed(writer, {"type": "deposit", "agent": A, "amount": "1234.50"})
        feed(writer, Deal(1).registered(), Deal(1).confirmed())

    def ask(*arguments, lang="pt-BR", status=0):
        return cli.call(*arguments, "--lang", lang, cwd=tmp_path, status=status)

    page = ask("statement", "--agent", A, "--html").stdout
    assert '<html lang="pt-BR">' in page
    assert '<td>depósito</td><td class="number">1.234,50</td>' in page
    assert f"<td>garantias {A}</td>" in ask("trial-balance", "--html", lang="pt_br").stdout
    assert "accepted: both" in ask("conversation", "1", "--report", "talk.html").stdout
    assert "aceita: os dois agentes" in (tmp_path / "talk.html").read_text(encoding="utf-8")
    assert "en or pt-BR" in ask("trial-balance", "--html", lang="fr", status=2).stderr


def test_a_certification_in_portuguese(tmp_path):
    cli.call("certify", "*echo*", "--report", "r.html", "--lang", "pt-BR", cwd=tmp_path)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "<h1>Relatório de certificação: aprovado</h1>" in page
