from importlib import import_module

from django.apps import AppConfig


class FraudLabConfig(AppConfig):
    name = "fraudlab"

    def ready(self) -> None:
        # The usual place, `fraudlab/__init__.py`, would make `fraudlab --help` wait for Celery.
        import_module("fraudlab.celery")
