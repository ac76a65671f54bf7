"""Plots of runs, drawn with Matplotlib."""
