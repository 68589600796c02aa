"""The FX house's own calculators: `risk margin`, `stress`, `backtest` and `fine`."""
