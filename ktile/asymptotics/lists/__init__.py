"""The limit shape for any lists b and c, level by level. docs/derivation.md states the formulas.

They are those of `diagonal`, with sums over a level's own weights in place of means over a period.
These files too take t <= 1, and the variable s = exp(u + i phi). They measure in squares: the
levels and the sites both run from 0 to rank + 1, and level n has the weights c[1..n] and
b[1..rank + 1 - n]. Between two whole levels, the last weight of each list counts in part.
"""
