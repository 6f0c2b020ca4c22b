"""A stand-in for a worker that is never idle. It is imported before Django is set up."""

import os
from multiprocessing.synchronize import Event

from fraudlab.runtime import database
from fraudlab.runtime.parts import NICENESS


def keep_ranking(workspace_id: int, started: Event, stop: Event) -> None:
    with database():
        os.nice(NICENESS["desk"])
        from django.db import transaction

        from labeling.models import Workspace
        from labeling.services import rounds

        workspace = Workspace.objects.get(pk=workspace_id)
        while not stop.is_set():
            with transaction.atomic():
                rounds.run(workspace)
            started.set()
