"""`risk intraday`, `risk accept` and `risk pre-trade`."""
