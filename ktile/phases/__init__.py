"""Telling frozen, liquid and gas apart, in one tiling or in the means over many."""
