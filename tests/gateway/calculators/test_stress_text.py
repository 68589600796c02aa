"""The words of `risk stress` agree with its exit status."""

from tests.support import cli

# Alfa owes most, and the lines cover it. Beta owes less, but takes its own line away.
BOOK = {
    "house": "date,rate,fund_brl\n2026-10-20,5.00,0\n",
    "agents": "agent,conglomerate,cash_brl\nAlfa,Alfa,900000000\nBeta,Beta,900000000\n",
    "positions": "agent,settles_on,brl,usd\n"
    "Alfa,2026-10-22,180000000,-36000000\nBeta,2026-10-21,50000000,-10000000\n",
    "lines": "name,conglomerate,line_brl,line_usd\n"
    "Beta NY,Beta,0,40000000\nDelta,Delta,0,2700000\n",
    "scenarios": "move\n1%\n",
}


def test_a_smaller_debtors_deficit_is_not_called_covered(tmp_path):
    for name, text in BOOK.items():
        (tmp_path / f"{name}.csv").write_text(text)
    printed = cli.call("risk", "stress", tmp_path, status=1).stdout
    assert "Credit: covered." in printed
    assert "Liquidity: a deficit" in printed
    assert "Short by US$ 7,300,000.00 if Beta should fail." in printed
