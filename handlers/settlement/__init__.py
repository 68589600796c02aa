"""Settling a date (operations manual 13 to 19).

`stages` runs the timetable. `billing` asks for the money, `receipts` takes it in and `payout`
pays the creditors. An agent's analysed balance follows its payments,
so paying frees its collateral.
"""
