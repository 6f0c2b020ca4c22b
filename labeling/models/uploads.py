"""Files that wait between their upload and their import."""
