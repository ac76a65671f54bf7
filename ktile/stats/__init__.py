"""Ensembles: what is observed in a sample, how that is summed and stored, and what it says."""
