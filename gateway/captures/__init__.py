"""Reading, exporting and masking logs of messages."""
