"""What the house holds and moves: the ledger, collateral, the fund, charges and transfers."""
