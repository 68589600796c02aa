"""Trades from the trading system (operations manual 9.1, risk manual 4.2.3).

`orders` checks each order before it rests, `matching` takes in a match, `attempts` registers it
with Banco Central, and `formalization` hears how that went. `substitution` replaces a bank that
will not go through with it. The house is bound from the match, and the banks never learn each
other's names.
"""
