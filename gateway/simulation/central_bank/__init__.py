"""A stand-in for Banco Central's FX system and its STR, so that a test network is complete.

It registers, relays and expires trades, and moves reais. It knows nothing of risk or of the
house's book.
"""
