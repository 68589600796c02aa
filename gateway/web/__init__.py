"""The console, the HTTP API, health and metrics.

Everything shown is read from the store, so it is never ahead of the disk, and a standby can show
it too. Commands go to the one writer. Pages and the API draw on `gateway.views`: `HouseView` for
the house's staff, and `AgentView`, which is built from allow-lists, for a bank.
"""
