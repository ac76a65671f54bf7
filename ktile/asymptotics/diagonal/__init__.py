"""The limit shape for weights by diagonal. docs/derivation.md derives the formulas.

They are classical for one color and for t = 1, and otherwise a conjecture.

These files take t <= 1, and use the coordinates nu = level / rank and mu = site / rank,
which fill the unit square. The formulas' variable is s = exp(u + i phi), with 0 <= phi <= pi.
"""
