"""The FX house's own calculators: `risk margin`, `risk stress` and `risk fine`."""
