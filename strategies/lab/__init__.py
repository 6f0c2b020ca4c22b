"""Experiments: strategies × budgets × seeds × time folds, and the report that compares them."""
