"""Taking trades in: their analysis, and the over-the-counter and electronic flows."""
