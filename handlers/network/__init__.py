"""What Banco Central tells every participant, and the house's own certificates."""
