"""`risk core`, and the files that it reads and writes. The method itself is in `risk.core`."""
