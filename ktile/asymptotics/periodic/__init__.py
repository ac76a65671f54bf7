"""The limit shape of periodic domino weights. docs/derivation.md has the method and its sources.

period.py     one period of a model's weights, or the reason why it has none
spectral.py   the polynomial P(z, w), whose zeros are the spectral curve
ovals.py      that curve's real points: one oval for each frozen region and each gas
planes.py     the polynomial Q, which completes G, and the height's plane in each region
borders.py    each region's border, as the envelope of the lines G = 0
regions.py    the frozen regions and the gases, with their names and outlines
liquid.py     the complex points, and the height and the densities between the regions
solver.py     all of that as a `Solver`, with enough digits
decimals.py   the algebra, in arithmetic of any precision
"""
