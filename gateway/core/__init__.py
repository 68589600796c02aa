"""The files that `risk core` reads and writes. The method itself is in `risk.core`."""
