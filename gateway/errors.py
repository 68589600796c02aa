"""What ends a command with a message and exit status 2."""


class Unusable(Exception):
    """An input or a call that cannot be used. The text names the file, the place and the cause."""
