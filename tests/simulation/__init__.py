"""Whole days through the real service, store and handlers, with faults drawn from a seed.

Only the broker and time are simulated. `script` makes up the days, `world` plays them, and `model`
judges what went over the wire.
"""
