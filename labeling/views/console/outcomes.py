"""Telling the admin how an action went."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.contrib import messages
from django.forms import BaseForm
from django.http import HttpRequest

from labeling.services.errors import FieldError
from strategies.errors import InputError


@contextmanager
def reported(request: HttpRequest, success: str = "") -> Iterator[None]:
    """The next page shows the refusal, or else the message of success."""
    try:
        yield
    except InputError as error:
        messages.error(request, str(error))
    else:
        if success:
            messages.success(request, success)


@contextmanager
def refusals_in(form: BaseForm) -> Iterator[None]:
    """A refusal is shown beside the field that it names, or else above the form."""
    try:
        yield
    except InputError as error:
        field = error.field if isinstance(error, FieldError) else None
        form.add_error(field if field in form.fields else None, str(error))


def status_of(form: BaseForm) -> int:
    return 422 if form.errors else 200
