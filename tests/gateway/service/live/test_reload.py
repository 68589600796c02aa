import json
import re
import signal

import httpx

from tests.support import cli
from tests.support.messages import HOUSE, A, B, C, Deal
from tests.support.network import COMMANDS, TO_BC, notices_to


def test_limits_tokens_and_a_new_bank_need_no_restart(net):
    def configure(*names, more="", **changes):
        net.configure(**changes)
        tokens = (f'{{name="{x}", role="operator", token="{x * 6}"}}' for x in names)
        with net.config.open("a") as file:
            file.write(f"[http]\ntokens = [{', '.join(tokens)}]\n{more}")

    def ask(who, path, status=200, **body):
        headers = {"Authorization": f"Bearer {who * 6}"}
        method = "POST" if path.startswith("commands/") else "GET"
        response = http.request(method, f"api/{path}", headers=headers, json=body or None)
        assert response.status_code == status, response.text
        return response.json()

    configure("ana", "eva")
    gateway = net.start("serve", "--http", "0").ready().logged("the console is at")
    url = re.search(r"the console is at (\S+)", gateway.log.read_text())[1]
    with httpx.Client(base_url=url, timeout=60, trust_env=False) as http:
        ask("eva", "commands/tick")
        rules = '[four_eyes]\ncommands = ["set_limit"]\n'
        changes = {"banks": 3, "agents": {A: {"limit_usd": 180_000_000}}}
        configure("ana", "rui", more=rules, **changes)
        assert "from 20000000 to 180000000" in ask("ana", "commands/reload")["detail"]
        ask("eva", "status", 401)
        change = ask("rui", "settings/changes")["changes"][0]
        assert (change["version"], change["issuer"]) == (2, "ana")
        assert "anaana" not in json.dumps(ask("rui", "settings"))

        gateway.logged("now reads")
        # US$ 20m of limit calls for R$ 1m of quota.
        assert net.take(notices_to(C))["VlrLanc"] == "1000000.00"
        assert net.consumers(f"QL.REQ.{C}.{HOUSE}.01")
        net.submit(Deal(1, buyer=C, seller=B))
        assert net.take(TO_BC)["IndrActe"] == "N"
        ask("ana", "commands/deposit", agent=C, amount=1_000_000, fund=True)
        net.submit(Deal(2, buyer=C, seller=B))
        assert net.take(TO_BC)["IndrActe"] == "S"

        # On the queue, a sender's own word for who it is counts for nothing.
        body = {"type": "set_limit", "agent": B, "limit_usd": 10**8, "issuer": "rui"}
        net.send(json.dumps(body).encode(), COMMANDS)
        [waiting] = cli.eventually(lambda: ask("ana", "proposals")["proposals"])
        assert waiting["signed_by"] == []
        ask("ana", "commands/set_limit", 202, agent=B, limit_usd=10**8)
        ask("ana", "commands/confirm", 409, proposal=2)
        ask("rui", "commands/confirm", proposal=2)

        net.config.write_text("[house")
        assert "not valid TOML" in ask("ana", "commands/reload", 409)["detail"]
        configure("ana", "rui", more=rules, banks=2)
        assert "is not configured" in ask("ana", "commands/reload", 409)["detail"]
        configure("ana", "rui", **changes)
        gateway.process.send_signal(signal.SIGHUP)
        gateway.logged("reload: waiting")

        for number in range(19):  # The revoked token was the first.
            ask(f"guess{number}", "status", 401)
        ask("guess", "status", 429)
        ask("ana", "status")
    assert gateway.stop() == 0
    exported = cli.call("export", path := net.folder / "all.jsonl", "--config", net.config)
    assert json.loads(cli.call("replay", path, "--json").stdout)["fingerprint"] in exported.stdout
