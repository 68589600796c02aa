"""The calculators for Câmara B3's safeguards and collateral, and their tables."""
