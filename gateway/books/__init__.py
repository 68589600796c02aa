"""Reconciling the ledger with banks' statements, and the pack that each close files."""
