"""Carrying on after an accident: a restored store, downtime, or a clock that jumped."""
