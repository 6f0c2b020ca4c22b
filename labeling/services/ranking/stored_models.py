"""The models that rounds trained: keeping, finding and pinning them."""

from dataclasses import asdict
from datetime import date, datetime
from functools import lru_cache

from django.db import transaction
from django.db.models import Max, Q, QuerySet

from labeling.models import Round, StoredModel, User, Workspace
from labeling.services import audit, bulk
from labeling.services.errors import ConflictError
from labeling.services.setup import workspaces
from labeling.services.store.columns import Columns
from strategies.errors import InputError
from strategies.model import Model
from strategies.reliability import Calibration

#: A model from further back than this says little about today's fraud.
_MOST_TRIED = 100


def store(workspace: Workspace, model: Model, day: date) -> StoredModel:
    return StoredModel.objects.create(
        workspace=workspace,
        day=day,
        strategy=workspaces.strategy_of(workspace).name,
        summary=dict(model.summary),
        columns=asdict(Columns.of(workspace)),
        data=model.to_bytes() if model.storable else None,
    )


def kept(workspace: Workspace) -> QuerySet[StoredModel]:
    """The models whose data is still there, without loading that data."""
    return workspace.stored_models.filter(data__isnull=False).defer("data")


def _allowed(workspace: Workspace) -> QuerySet[StoredModel]:
    """Those that read no column which is kept out."""
    if not (out := workspace.kept_out):
        return kept(workspace)
    reads = Q(columns__numbers__has_any_keys=out) | Q(columns__categories__has_any_keys=out)
    return kept(workspace).exclude(reads)


def current(workspace: Workspace) -> StoredModel | None:
    """The pinned model, or else the latest."""
    return chosen(workspace).first()


def chosen(workspace: Workspace) -> QuerySet[StoredModel]:
    """`current`, as a query."""
    models, pinned = _allowed(workspace).order_by("-id"), workspace.pinned_model_id
    return (models.filter(pk=pinned) if pinned else models)[:1]


def working(workspace: Workspace) -> StoredModel | None:
    """The current model or, if that needs a plug-in that is missing, the latest that does not."""
    stored = current(workspace)
    if stored is None or opens(stored):
        return stored
    return next(filter(opens, _allowed(workspace).order_by("-id")[:_MOST_TRIED]), None)


def opens(stored: StoredModel) -> bool:
    return _opens(stored, stored.created_at)


@lru_cache(maxsize=4096)
def _opens(stored: StoredModel, created_at: datetime) -> bool:
    try:
        load(stored)
    except InputError:
        return False
    return True


def load(stored: StoredModel) -> Model:
    return _load(stored, stored.created_at)


@lru_cache(maxsize=8)
def _load(stored: StoredModel, created_at: datetime) -> Model:
    """The time is part of the key, since ids come round again in a restored database."""
    data = bulk.read_bytes(
        "SELECT data FROM labeling_storedmodel WHERE id = %s AND data IS NOT NULL", [stored.pk]
    )
    if data is None:
        raise ConflictError(f"{stored} was not kept. Only each day's last model is.")
    return Model.from_bytes(data)


def calibration(workspace: Workspace, of: StoredModel | None = None) -> Calibration:
    """That of the latest round that trained, or that ranked with this model."""
    last = last_calibrated((of or workspace).rounds.only("calibration")).first()
    return last.calibrated if last else Calibration()


def last_calibrated(rounds: QuerySet[Round]) -> QuerySet[Round]:
    return rounds.exclude(calibration=None).order_by("-number")[:1]


def can_rank(workspace: Workspace, stored: StoredModel) -> bool:
    """Whether it reads the profiles that the workspace's rounds now compute."""
    features = workspaces.strategy_of(workspace).features
    same_entities = stored.columns["entities"] == workspace.entities
    return same_entities and opens(stored) and load(stored).features.key == features.key


@transaction.atomic
def pin(*, workspace: Workspace, model: StoredModel | None, actor: User | None = None) -> None:
    """Have rounds and the API use this model instead of training. None lifts the pin."""
    if model and not (kept(workspace).filter(pk=model.pk).exists() and can_rank(workspace, model)):
        raise ConflictError(f"{model} was not kept, or reads other features than the strategy's.")
    if model and not _allowed(workspace).filter(pk=model.pk).exists():
        raise ConflictError(f"{model} reads a column that is kept out of every model.")
    audit.record(
        action="model.pinned" if model else "model.unpinned",
        actor=actor,
        workspace=workspace,
        subject=model or "",
        before={"model": workspace.pinned_model_id},
        after={"model": model.pk if model else None},
    )
    workspace.pinned_model = model
    workspace.save(update_fields=["pinned_model"])


def prune(workspace: Workspace, today: date) -> None:
    """Drop the data of earlier days' models, but for each day's last and the pinned one."""
    earlier = kept(workspace).filter(day__lt=today).exclude(pk=workspace.pinned_model_id or 0)
    last_of_day = kept(workspace).values("day").annotate(last=Max("id")).values("last")
    earlier.exclude(pk__in=last_of_day).update(data=None)
