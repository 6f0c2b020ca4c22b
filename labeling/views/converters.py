"""The kinds of value that an address can hold, beyond Django's own."""

from django.urls.converters import IntConverter


class CardConverter(IntConverter):
    """The card of a transaction that names none has a negative id."""

    regex = "-?[0-9]{1,19}"
