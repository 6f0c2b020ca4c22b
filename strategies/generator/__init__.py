"""Simulated card transactions, for the demo, the tests and experiments on drift."""

from strategies.generator.stream import generate, generate_days

__all__ = ["generate", "generate_days"]
