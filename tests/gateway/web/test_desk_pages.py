"""The pages of the books, the desk and the sandbox."""

import re
from contextlib import closing

from playwright.sync_api import expect

from gateway.service.inputs import Input
from handlers.commands import Configure
from handlers.recorded import as_recorded
from tests.support.sandbox import BC, HOUSE, START, TOKEN, Sandbox
from tests.support.web import ALFA, BETA, GAMA, secret

STAFF_PAGES = ["/books/trial-balance", "/books/reconciliation", "/desk"]
STAFF_PAGES += ["/desk/money", "/desk/notices", "/desk/settings"]
# Alfa's payment, and one that nobody booked.
STATEMENT = "Data;Valor;Histórico\n22/10/2026;97.380.000,00;LDL\n22/10/2026;12,34;<b>Tarifa\n"
RATE = b'{"type": "market_rate", "rate": "5.43"}'
NOTICE = f"""<?xml version="1.0"?><DOC xmlns="http://www.bcb.gov.br/GEN/GEN0005.xsd"><BCMSG>
<IdentdEmissor>{BC}</IdentdEmissor><IdentdDestinatario>{HOUSE}</IdentdDestinatario>
<DomSist>SPB01</DomSist><NUOp>{BC}202610229000001</NUOp></BCMSG><SISMSG><GEN0005>
<CodMsg>GEN0005</CodMsg><ISPBEmissor>{BC}</ISPBEmissor>
<TxtComncd>O STR fecha às 19h</TxtComncd><DtHrPart>2026-10-22T13:07:00</DtHrPart>
<DtMovto>2026-10-22</DtMovto></GEN0005></SISMSG></DOC>"""


def forms(page):
    return re.findall(r'data-form="/commands/(\w+)', page)


def test_a_bank_sees_its_own_statement_and_none_of_the_houses_pages(shared):
    own = shared.get("/books", ALFA).text
    assert "90.000.000,00" in own and "97.380.000,00" in own and "Beta" not in own
    assert "97.380.000,00" in shared.get(f"/books?agent={ALFA}&from=22/10/2026", "rui").text
    assert "411.319.600,00" in shared.get("/books/trial-balance").text
    for path in (*STAFF_PAGES, f"/books?agent={BETA}"):
        shared.get(path, ALFA, 403)
        assert forms(shared.get(path, "rui").text) == []
        assert 'lang="pt-BR"' in shared.ask("GET", path, headers={"Accept-Language": "pt"}).text
    shared.ask("POST", "/books/reconciliation?file=a.csv", ALFA, 403, content=STATEMENT)
    assert 'value="31/11/2026"' in shared.get("/books?from=31/11/2026", ALFA, 422).text
    shared.get("/sandbox", status=404)


def test_a_file_that_is_no_statement_is_refused_by_its_own_name(shared):
    for name, body in (("a.csv", "x;y\n1;2"), ("../b.xlsx", "PK\3\4"), ("c.xml", "<"), ("d", "")):
        path, json = f"/books/reconciliation?file={name}", {"Accept": "*/*"}
        error = shared.ask("POST", path, status=422, headers=json, content=body).json()["error"]
        assert error.startswith(name) and "upload" not in error


def test_held_money_says_how_to_release_it(site):
    site.post("/api/commands/stop_payments", {"reason": "a doubt of 1.000"})
    site.do(site.gateway.run_until, site.gateway.clock.now().replace(hour=16))
    page = site.get("/desk/money").text
    assert "a doubt of 1.000" in page and forms(page) == ["resume_payments"]
    site.post("/api/commands/resume_payments", {"reason": "checked"})
    site.do(site.gateway.run_until, site.gateway.clock.now().replace(hour=17))
    page = site.get("/desk/money").text
    assert "No transfer is held" in page and "18.000.000,00" in page
    order = site.get("/api/unconfirmed-orders").json()["orders"][0]["transfer"]
    site.post("/api/commands/transfer_outcome", {"transfer": order, "outcome": "failed"})
    assert f"/commands/pay?transfer={order}" in site.get("/desk/money").text


def test_a_change_of_settings_a_second_approval_and_a_notice(site):
    day = site.gateway
    settings = as_recorded(day.house.settings)
    rules = {"four_eyes": settings["four_eyes"] | {"commands": ["market_rate"]}}
    site.do(day.writer.interject, [Configure(settings=x) for x in (settings, settings | rules)])
    page = site.get("/desk/settings").text
    assert "Version 2" in page and "four_eyes.commands" in page and "market_rate" in page

    site.post("/api/commands/market_rate", {"rate": "5.44"}, status=202)
    page = site.get("/desk").text
    assert "Signed by ana" in page and forms(page) == ["decline"]
    site.do(day.take, Input(f"spb-gateway.{HOUSE}.commands", RATE, issuer="eva"))
    [waiting] = site.get("/api/proposals").json()["proposals"]
    assert forms(site.get("/desk").text) == ["confirm", "decline"]
    site.post("/api/commands/confirm", {"proposal": waiting["proposal"]})
    assert "No command waits" in site.get("/desk").text

    site.do(day.take, Input(f"QL.REQ.{BC}.{HOUSE}.01", NOTICE.encode("utf-16-be")))
    assert "O STR fecha às 19h" in site.get("/desk/notices").text


def test_a_statement_is_reconciled_and_a_message_copied_in_a_browser(shared, page):
    page.goto(f"{shared.url}/books/reconciliation#token={secret('rui')}")
    file = {"name": "extrato.csv", "mimeType": "text/csv", "buffer": STATEMENT.encode("cp1252")}
    page.get_by_label("File", exact=True).set_input_files(file)
    page.get_by_role("button", name="Compare").click()
    expect(page.locator("tr", has_text="They agree")).to_contain_text("97.380.000,00")
    expect(page.locator("tr", has_text="Only in the statement")).to_contain_text("<b>Tarifa")
    expect(page.locator("tr", has_text="Only in the ledger")).to_contain_text("6.489.600,00")

    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.goto(f"{shared.url}/messages/out-1")
    page.get_by_role("button", name="Copy").click()
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    sent = shared.get("/api/messages/out-1").json()["text"]
    assert page.evaluate("navigator.clipboard.readText()") == sent


def test_the_sandboxs_clock_faults_and_reset_in_a_browser(page, tmp_path):
    with closing(Sandbox(tmp_path / "log", "--clock", START)) as box:
        page.goto(f"{box.url}/sandbox#token={TOKEN}")
        page.get_by_label("Length of time").fill("soon")
        page.get_by_role("button", name="Advance").click()
        expect(page.locator("#fault")).to_contain_text("not a length of time")
        page.get_by_label("Length of time").fill("25m")
        page.get_by_role("button", name="Advance").click()
        expect(page.locator("#sandbox-now")).to_contain_text("20/10/2026 09:25:00")

        page.get_by_label("Next message").fill("cam0006")
        page.locator("[name=bank]").first.select_option(GAMA)
        page.get_by_role("button", name="Set the fault").click()
        expect(page.locator("#content")).to_contain_text("CAM0006 refuse")
        alfa = box.post("/tokens", name="alfa", agent=ALFA)["token"]
        seen = box.ask("GET", "/sandbox", token=alfa).text
        assert "No fault is set" in seen and "/reset" not in seen and "Gama" not in seen

        page.get_by_label("Erase every").check()
        page.get_by_role("button", name="Reset the sandbox").click()
        expect(page.locator("#sandbox-now")).to_contain_text("20/10/2026 09:00:00")
        expect(page.locator("#content")).to_contain_text("No fault is set")
