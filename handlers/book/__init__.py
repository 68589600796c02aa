"""The clearing house's state, and the records that a store keeps of it."""
