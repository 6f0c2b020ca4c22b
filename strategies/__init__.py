"""Active learning for card fraud: the methods of five papers, and a simulator to compare them.

The names below load on first use, so that importing the package is instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from strategies.adaptation import duel
    from strategies.context import Context, NotReadyError, Pick
    from strategies.dataset import Dataset
    from strategies.documents import load_preset, load_strategy, preset_names
    from strategies.errors import InputError
    from strategies.model import Model
    from strategies.policies import Policy
    from strategies.protocols import Labeler, Run, simulate
    from strategies.strategy import Strategy

__all__ = [
    "Context",
    "Dataset",
    "InputError",
    "Labeler",
    "Model",
    "NotReadyError",
    "Pick",
    "Policy",
    "Run",
    "Strategy",
    "duel",
    "load_preset",
    "load_strategy",
    "preset_names",
    "simulate",
]

_HOMES = {
    "adaptation": ("duel",),
    "context": ("Context", "NotReadyError", "Pick"),
    "dataset": ("Dataset",),
    "documents": ("load_preset", "load_strategy", "preset_names"),
    "errors": ("InputError",),
    "model": ("Model",),
    "policies": ("Policy",),
    "protocols": ("Labeler", "Run", "simulate"),
    "strategy": ("Strategy",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
