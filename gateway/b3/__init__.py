"""The tables behind the calculators for Câmara B3's safeguards and collateral."""
