"""The clearing house, as pure code: time comes in with each input, and results are returned.

`node` is what any SPB participant needs, `otc` is the over-the-counter flow, and
`clearing_house` ties them to the `book`.
"""
