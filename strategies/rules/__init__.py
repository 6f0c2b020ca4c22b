"""Rules end a phase, or a whole run."""

from strategies.rules.switching import Rule

__all__ = ["Rule"]
