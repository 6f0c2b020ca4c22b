"""Turns columns of text into times, amounts, labels and ids."""
