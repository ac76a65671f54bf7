"""One color with a weight on every domino: Z, and each domino's chance.

The method is Propp's, from "Generalized domino-shuffling" (arXiv:math/0111034). It shares no
arithmetic with the engine, so each can be tested against the other.
"""
