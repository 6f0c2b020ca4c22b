"""Names that lead to their own pages, and links to the team's other systems."""

from functools import lru_cache
from typing import Any
from urllib.parse import quote_plus

from django import template
from django.urls import reverse
from django.utils.html import format_html

from labeling.ingest.layout import SHOWN_IDS
from labeling.models import Alert, Card, Transaction, Workspace
from labeling.selectors import rules
from labeling.services.setup import links

register = template.Library()


@register.simple_tag
def entity_url(workspace: Workspace, entity: str, name: str) -> str:
    return f"{_page(entity, workspace.slug)}?name={quote_plus(name)}"


@lru_cache(maxsize=256)
def _page(entity: str, slug: str) -> str:
    """A table asks for it in every row."""
    return reverse(f"{entity}-page", args=[slug])


@register.simple_tag(takes_context=True)
def named(context: template.Context, column: str, value: str) -> str:
    """A value, as a link if its column is the merchant, the account or the device."""
    workspace, entity = context["workspace"], column.lower()
    if not (value and entity in SHOWN_IDS and entity in workspace.entities):
        return value
    return format_html(
        '<a class="name" href="{}">{}</a>', entity_url(workspace, entity, value), value
    )


@register.inclusion_tag("desk/links_out.html", takes_context=True)
def links_out(
    context: template.Context, subject: Transaction | dict[str, str], card: Card | None = None
) -> dict[str, Any]:
    workspace = context["workspace"]
    if not workspace.links:
        return {}
    values = links.values_of(subject, card) if isinstance(subject, Transaction) else subject
    return {"links": links.filled(workspace, values)}


@register.simple_tag
def other_rules(alert: Alert) -> list[str]:
    return rules.fired_on(alert)
