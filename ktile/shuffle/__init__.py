"""The engine: grows k-tilings rank by rank on rows of bits. docs/speed.md describes it."""
