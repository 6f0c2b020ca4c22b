"""Policies choose the cards to review. A module put in this package is found by itself."""

from strategies.policies.base import Policy

__all__ = ["Policy"]
