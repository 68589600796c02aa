"""Settling a date (operations manual 13 to 19).

`stages` runs the timetable. `billing` asks for the money, `receipts` takes it in, `payout` and
`transfers` send it out, and each movement is two legs in the `ledger`. When a bank does not pay,
`failures` has its dollars exchanged through `liquidity` and its loss met by `defaults`.

An agent's analysed balance follows its payments, so paying frees its collateral.
"""
