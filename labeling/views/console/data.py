"""What a workspace holds, the files that it came from, and the exports."""

from typing import Any

from django.db.models import Max, Min, Sum
from django.http import Http404, HttpResponse, StreamingHttpResponse
from django.http.response import HttpResponseBase
from django.utils.http import content_disposition_header

from labeling.models import Workspace
from labeling.models.uploads import Upload
from labeling.services import access, exports, stored_models
from labeling.views.console.outcomes import reported
from labeling.views.scope import Scope, scoped

_LATEST = 30
_TABLES = {
    "reviews": ("Reviews", "Every alert, with its verdict"),
    "labels": ("Labels", "With their source and time"),
    "training-set": ("Training set", "The labelled transactions"),
}


@scoped(access.ADMINS)
def data(scope: Scope) -> HttpResponse:
    workspace = scope.workspace
    restarts = workspace.audit_entries.filter(action="replay.restarted")
    slugs = [after["archive"] for after in restarts.values_list("after", flat=True)]
    context = {
        "held": workspace.days.aggregate(total=Sum("count"), first=Min("date"), last=Max("date")),
        "files": _files(workspace),
        "tables": _TABLES,
        "model": stored_models.current(workspace),
        "archives": Workspace.objects.filter(slug__in=slugs).order_by("-id")[:_LATEST],
    }
    return scope.render("console/data.html", context)


@scoped(access.ADMINS)
def export_table(scope: Scope, table: str, form: str) -> HttpResponseBase:
    if table not in exports.TABLES or form not in exports.FORMATS:
        raise Http404
    parts = exports.stream_table(
        workspace=scope.workspace, table=table, form=form, actor=scope.user
    )
    headers = attachment(scope, f"{table}.{form}")
    return StreamingHttpResponse(parts, content_type=exports.FORMATS[form], headers=headers)


@scoped(access.ADMINS)
def export_model(scope: Scope, pk: int) -> HttpResponse:
    stored = scope.get(scope.workspace.stored_models.defer("data"), pk)
    with reported(scope.request):
        model = exports.model_bytes(workspace=scope.workspace, number=stored.pk, actor=scope.user)
        headers = attachment(scope, f"{pk}.model")
        return HttpResponse(model, "application/octet-stream", headers=headers)
    return scope.redirect("console:models")


def attachment(scope: Scope, name: str) -> dict[str, str | None]:
    return {"Content-Disposition": content_disposition_header(True, f"{scope.workspace}-{name}")}


def _files(workspace: Workspace) -> list[Any]:
    """The latest uploads, and the imports that came by another way."""
    kept = workspace.uploads.exclude(status=Upload.Status.DISCARDED).defer("rejects")
    uploads = list(kept.select_related("author").order_by("-id")[:_LATEST])
    uploaded = [upload.outcome["import"] for upload in uploads if "import" in upload.outcome]
    others = workspace.imports.exclude(pk__in=uploaded).select_related("author").order_by("-id")
    files: list[Any] = [*uploads, *others[:_LATEST]]
    return sorted(files, key=lambda file: file.created_at, reverse=True)[:_LATEST]
