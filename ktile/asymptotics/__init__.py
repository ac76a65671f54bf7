"""What a model tends to at large ranks: its limit shape, and the laws of its fluctuations."""
