"""A stand-in for Banco Central's FX system, so that a test network is complete.

It registers, relays and expires trades. It knows nothing of risk or of the house's book.
"""
