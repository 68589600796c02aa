"""All input and output: the command line, the broker, the store, replay and the stand-ins."""
