"""A node on real queues: `writer` decides and commits, `outbox` publishes, `service` connects."""
