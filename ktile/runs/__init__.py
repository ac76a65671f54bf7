"""Runs of many samples: ensembles and measurements, on one runner."""
