"""A real `spb-gateway sandbox` process, and a client that knows only its routes."""

import re
import subprocess

import httpx

from tests.support import cli
from tests.support.network import Process

TOKEN = "only-for-tests-of-the-sandbox"
ALFA, BETA, GAMA = "11111111", "22222222", "33333333"
HOUSE, BC = "60934221", "00038166"
START = "2026-10-20T09:00:00"
TERMS = {"usd": "1000000", "rate": "5.41", "settles_on": "2026-10-22"}


def tag(xml, name):
    return re.search(f"<{name}[^>]*>([^<]*)<", xml)[1]


def codes(messages):
    return [
        tag(xml, "CodMsg") + "E" * ("E.xsd" in xml and tag(xml, "CodMsg")[-1] != "E")
        for xml in messages
    ]


def message(code, number, to=BC, sender=ALFA, day="2026-10-20", **tags):
    """Written by hand, as a third party would."""
    group, control = (
        "MES" if code.startswith("CAM") else "SPB",
        f"{day.replace('-', '')}{number:07}",
    )
    body = "".join(f"<{name}>{text}</{name}>" for name, text in tags.items())
    return (
        f'<?xml version="1.0"?><DOC xmlns="http://www.bcb.gov.br/{group}/{code}.xsd"><BCMSG>'
        f"<IdentdEmissor>{sender}</IdentdEmissor><IdentdDestinatario>{to}</IdentdDestinatario>"
        f"<DomSist>{group}01</DomSist><NUOp>{sender}{control}</NUOp></BCMSG><SISMSG><{code}>"
        f"<CodMsg>{code}</CodMsg><NumCtrlIF>{control}</NumCtrlIF>{body}<DtMovto>{day}</DtMovto>"
        f"</{code}></SISMSG></DOC>"
    )


def confirmation(trade="700001", number=1, **options):
    return message("CAM0007", number, CNPJBaseIF=ALFA, RegOpCaml=trade, **options)


class Sandbox(Process):
    def __init__(self, log, *options):
        self.log = log
        command = [*cli.COMMAND, "sandbox", "--http", "0", *map(str, options)]
        with log.open("w") as stream:
            environment = cli.ENVIRONMENT | {"SPB_HTTP_TOKEN": TOKEN}
            self.process = subprocess.Popen(command, stderr=stream, env=environment)
        try:
            self.ready()
        except BaseException:
            self.process.kill()
            raise
        self.url = re.search(r"the console is at (\S+)/", log.read_text())[1]
        self.http = httpx.Client(base_url=self.url, timeout=60, verify=False, trust_env=False)

    def ask(self, method, path, body=None, token=TOKEN, status=200):
        headers = {"Authorization": f"Bearer {token}"}
        response = self.http.request(method, path, json=body, headers=headers)
        assert response.status_code == status, (path, response.text)
        return response

    def get(self, path, **options):
        return self.ask("GET", f"/api{path}", **options).json()

    def post(self, path, token=TOKEN, status=200, **body):
        return self.ask("POST", f"/api/sandbox{path}", body, token, status).json()

    def take(self, queue, **options):
        return [x["xml"] for x in self.post(f"/queues/{queue}/take", **options)["messages"]]

    def events(self):
        """Oldest first."""
        return self.get("/events?limit=1000")["events"][::-1]

    def close(self):
        self.http.close()
        self.process.kill()
        self.process.wait()
        assert "Traceback" not in self.log.read_text(), self.log.read_text()
