"""The model: t, the weights by diagonal, and the domino weights. Nothing here opens a file."""

from ktile.model.parameters import Model

__all__ = ["Model"]
