"""`risk concentration`."""
