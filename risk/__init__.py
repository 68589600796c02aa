"""Risk mathematics, one sub-package per methodology. No I/O and no messages."""
