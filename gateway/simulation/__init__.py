"""Trying the product out: Banco Central, banks, one network in memory, and the demos on it."""
