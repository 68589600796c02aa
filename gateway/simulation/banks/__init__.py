"""Simulated banks, in memory or on a broker."""
