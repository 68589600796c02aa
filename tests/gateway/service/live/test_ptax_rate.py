"""`ptax --send` against a running gateway."""


def test_a_ptax_rate_becomes_the_market_rate(net):
    path = net.folder / "ptax.csv"
    path.write_text("19102026;220;A;USD;5,1234;5,1240;1,0000;1,0000\n")
    net.start().ready()
    send = ("ptax", path, "--date", "2026-10-19", "--send", "--amqp", net.url, "--id", "once")
    assert [net.ask(*send)["outcome"] for _ in range(2)] == ["applied", "duplicate"]
    assert net.ask("positions")["market_rate"] == "5.1240"
