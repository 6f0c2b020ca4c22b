from strategies.errors import InputError


class ConflictError(InputError):
    """The request is well formed, but things no longer stand as its sender believed."""


class FieldError(InputError):
    """Bad input that belongs to one field of a form or a request."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field
