"""The parts of `recommended`, the default strategy. docs/recommended.md says how they fit."""
