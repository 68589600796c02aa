"""Collateral (chapter 6): eligibility, value, acceptance limits, calls and withdrawals."""
