"""The paper's mathematics, slow and exact, and independent of the engine.

The paper is Keating and Nicoletti, "Shuffling algorithm for coupled tilings of the Aztec diamond"
(arXiv:2303.09089). docs/model.md maps its results to the functions here.
"""
