"""Finds the parts that ship with the library, so that adding one means adding only its module."""

import importlib
import pkgutil
from functools import cache

_PACKAGES = ("policies", "training", "rules", "recommended")


@cache
def load_parts() -> None:
    """Import every built-in part. Each registers its kind as its class is defined."""
    for name in _PACKAGES:
        package = importlib.import_module(f"strategies.{name}")
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)
