"""The clearing house, as pure code: time comes in with each input, and results are returned.

`clearing_house` and `operations` route each input. Below them each folder uses only those after
it: `queries`, `trading`, `settlement`, `defaults`, `money`, `book`, `node`.
"""
