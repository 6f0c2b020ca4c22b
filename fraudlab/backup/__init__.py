"""One file with everything needed to carry on in a new home."""
