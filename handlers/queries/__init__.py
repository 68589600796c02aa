"""What a bank may ask about itself, and the daily list of its trades."""
