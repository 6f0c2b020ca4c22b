"""Opens each format as named columns of text."""
