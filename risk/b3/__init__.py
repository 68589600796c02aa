"""Câmara B3's safeguards, defaults, delivery failures and collateral (chapters 1 to 3 and 6)."""
