"""The parts of the default strategy."""
