"""Collateral and the settlement fund (risk manual 2, 3, 5.4 and 7).

`movements` takes assets in and out, `calls` asks for deposits, `watch` keeps margin calls true,
`parameters` changes what the analysis runs on, and `execution` uses collateral to pay a debt.
"""
