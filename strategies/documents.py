"""Strategies as TOML documents: the presets, and how one document extends another.

Listing the presets imports no science, so it is instant.
"""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from strategies.errors import InputError
from strategies.parts import unknown

if TYPE_CHECKING:
    from strategies.strategy import Strategy

DEFAULT = "recommended"

_PRESETS = Path(__file__).with_name("presets")


def preset_names() -> list[str]:
    return sorted(path.stem for path in _PRESETS.glob("*.toml"))


def preset_table(name: object) -> dict[str, Any]:
    """A preset's document as it is written, before what it extends is filled in."""
    if name not in preset_names():
        raise InputError(f"U{unknown('strategy', name, preset_names())[1:]}.")
    return {"name": name, **parse((_PRESETS / f"{name}.toml").read_text("utf-8"))}


def load_preset(name: str) -> "Strategy":
    """Unlike `load_strategy` this never opens a path, so the name may come from anyone."""
    from strategies.strategy import Strategy

    return Strategy.parse(resolve(preset_table(name)))


def load_strategy(source: str | Path = DEFAULT) -> "Strategy":
    """A preset by its name, or a strategy from a TOML file."""
    path = Path(source)
    a_name = isinstance(source, str) and path.suffix != ".toml" and path.name == source
    if source in preset_names() or (a_name and not _is_file(path)):
        return load_preset(str(source))
    from strategies.strategy import Strategy

    try:
        return Strategy.parse(
            resolve({"name": path.stem[:60], **parse(path.read_text("utf-8-sig"))})
        )
    except OSError as error:
        raise InputError(f"Cannot read the strategy file {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not a TOML document. Save it as UTF-8 text.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"The strategy is not valid TOML: {error}.") from None
    except RecursionError:
        raise InputError("The strategy nests too deeply. Flatten it.") from None


def resolve(table: Mapping[str, Any]) -> dict[str, Any]:
    """Lay a document over the preset that it `extends`.

    Tables merge key by key, unless they name different kinds. `[[phases]]` replaces all the phases,
    while `[phases.NAME]` changes the one of that name.
    """
    changes = dict(table)
    if "extends" not in changes:
        return changes
    base = resolve(preset_table(changes.pop("extends")))
    del base["name"], base["description"]
    if isinstance(changes.get("phases"), Mapping):
        phases = {phase["name"]: phase for phase in base["phases"]}
        for name in changes["phases"].keys() - phases.keys():
            raise InputError(f"In phases: {unknown('phase', name, phases)}.")
        changes["phases"] = list(_merge(phases, changes["phases"]).values())
    return _merge(base, changes)


def _merge(base: Any, changes: Any) -> Any:
    if not isinstance(changes, Mapping):
        return changes
    base = {"kind": base} if isinstance(base, str) else base
    if not isinstance(base, Mapping) or changes.get("kind", base.get("kind")) != base.get("kind"):
        return changes
    return {**base, **{key: _merge(base.get(key), value) for key, value in changes.items()}}


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False
