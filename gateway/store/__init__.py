"""The durable side: every input, the state that it changed and its replies, in one commit."""
