"""How labels become a model. A module put in this package is found by itself."""

from strategies.training.base import Training

__all__ = ["Training"]
