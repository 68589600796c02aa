"""The `risk` commands: one folder for each method, with its files and its command."""
