"""Trying the product out: simulated banks, a network in memory, and the demo."""
