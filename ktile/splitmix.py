"""SplitMix64 (Steele, Lea and Flood, 2014), from which all of ktile's random bits come.

Its state grows by GAMMA for each output, so any output can be had without the earlier ones.
"""

import numpy as np

from ktile.diamond import Words

GAMMA = 0x9E3779B97F4A7C15


def output(state: Words) -> Words:
    """The random word of each state, with the constants of Vigna's splitmix64.c."""
    z: Words = state ^ (state >> np.uint64(30))
    z *= 0xBF58476D1CE4E5B9
    z ^= z >> 27
    z *= 0x94D049BB133111EB
    z ^= z >> 31
    return z
