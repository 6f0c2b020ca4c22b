"""The one error that is the user's to fix."""


class InputError(ValueError):
    """Bad input. The message says what is wrong, where, and what to do next."""
