"""Names and values of the console's logs, as people read them."""

import re

from django import template

register = template.Library()


@register.filter
def as_words(name: str) -> str:
    """An action such as "settings.changed" reads "Settings changed"."""
    return re.sub(r"[._]", " ", name).capitalize()


@register.filter
def as_setting(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(as_setting, value)) or "none"
    return "none" if value in (None, "") else str(value)
