"""No bank can leave its loss to others.

`outside` is everything around the house, with its own record of the money. `adversary` makes banks
collude in it, and `verdict` judges the outcome without any of the house's rules.
"""
