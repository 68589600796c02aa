"""A node on real queues.

`station` waits for the store, `service` takes batches, `writer` decides and commits them, `outbox`
publishes, and `connection` keeps the link.
"""
