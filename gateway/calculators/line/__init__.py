"""`risk line` and `risk capacity`."""
