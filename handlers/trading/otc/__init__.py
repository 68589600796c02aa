"""The over-the-counter flow (operations manual 10.1).

`registration` pairs the two R3s, `decision` accepts, holds or rejects, `formalization` carries
the decision to Banco Central and the contract to the banks, and `expiry` handles running out
of time. Queues keep no order between them, so each step expects the others to be early or late.
"""
