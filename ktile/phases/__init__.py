"""Telling frozen, liquid and gas apart, in one tiling or in the means over many.

One tiling    labels.py gives each square its phase. It joins what frozen.py finds from the
              dominoes and what gas.py finds from the heights.
Many tilings  means.py gives each bin of a map its phase, and contour.py the arctic curve.
Both          blur.py
"""
