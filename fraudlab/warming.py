"""Makes a web process's first score, and its first with a new model, like any other."""

import gc
import time
from contextlib import suppress
from importlib import import_module
from threading import Thread

from django import db

from labeling.models import Workspace
from labeling.services.ranking.warming import warm_up
from strategies import kernels

_SECONDS = 2
_LIVE = Workspace.Kind.LIVE


def before_forking() -> None:
    """LightGBM is only imported, since the threads that it starts would not survive a fork."""
    with suppress(db.Error):
        if warm_up(explain=False):
            import_module("lightgbm")
    db.connections.close_all()
    gc.freeze()


def follow_models() -> None:
    Thread(target=_follow, name="warming", daemon=True).start()


def _follow() -> None:
    newest, is_ready = 0, False
    while True:
        try:
            # What any model needs is loaded while a live desk still awaits its first.
            if not is_ready and (is_ready := Workspace.objects.filter(kind=_LIVE).exists()):
                kernels.start()
                import_module("lightgbm")
            newest = warm_up(newest)
        except db.Error:
            db.connections.close_all()
        time.sleep(_SECONDS)
