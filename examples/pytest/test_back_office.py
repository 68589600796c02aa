"""Two tests on the `sandbox` fixture. Your back office would be reading these queues."""

FROM_CENTRAL_BANK = "QL.RSP.00038166.11111111.02"
SALE = {
    "buyer": "22222222",
    "seller": "11111111",
    "usd": "1000000",
    "rate": "5.41",
    "settles_on": "2026-10-22",
}


def test_a_sale_that_we_do_not_confirm_expires(sandbox):
    sandbox.post("/trades", **SALE)
    sandbox.post("/clock", by="30m")
    notice, expiry = sandbox.take(FROM_CENTRAL_BANK)
    assert "<CAM0006R2>" in notice
    assert "<CAM0055>" in expiry


def test_a_notice_can_come_twice(sandbox):
    sandbox.post("/faults", code="CAM0006R2", action="duplicate")
    sandbox.post("/trades", **SALE)
    first, second = sandbox.take(FROM_CENTRAL_BANK)
    assert first == second
