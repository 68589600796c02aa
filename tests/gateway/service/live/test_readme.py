import re
from pathlib import Path

from tests.support import cli


def test_the_readmes_walk_through_holds_a_trade_and_cures_it(net):
    readme = (Path(__file__).parents[4] / "README.md").read_text(encoding="utf-8")
    block = re.search(r"## On RabbitMQ.*?```sh\n(.*?)```", readme, re.S)[1]
    net.banks = ["11111111", "22222222", "33333333"]
    net.config.unlink()
    told = []
    for name, *arguments in (
        line.split("#")[0].split()[1:] for line in block.splitlines() if line.startswith("spb-")
    ):
        if name == "init":
            cli.call(name, cwd=net.folder)
            net.config.write_text(net.own(net.config.read_text()))
        elif arguments == ["&"]:
            net.start(name, forked=False).ready()
        else:
            more = ["--amqp", net.url] if name in ("command", "try-trade") else []
            more += ["--clock", "2026-10-20T09:00"] if name == "try-trade" else []
            held = "--buyer" in arguments
            told.append(cli.call(name, *arguments, *more, cwd=net.folder, status=int(held)).stdout)
    contracted, _, why, deposit, positions = told
    assert contracted.count("is contracted") == 2
    assert "OTC700002 is held: Banco Gama is R$ 1,246,000.00 short" in why
    assert "OTC700002 accepted" in deposit
    assert re.search(r"Banco Gama +2026-10-22 +-16,230,000.00 +3,000,000.00", positions)
