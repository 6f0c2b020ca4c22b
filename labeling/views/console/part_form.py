"""A form for any part of a strategy, made from its schema. A new kind appears in it by itself.

An input is named by its path, such as `phases[2].policy.trees`, which is also how a refusal names
it. The form keeps no state: `read` turns what was posted into a table, and `control` draws one.
"""

import csv
import inspect
import io
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import count, takewhile
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from strategies.parts import Choice, Part

#: What the select of an optional table says when the table is there and has no kinds.
_ON = "on"
_MAX_DEPTH = 12


@dataclass
class Control:
    name: str
    label: str
    widget: Literal["text", "select", "table", "list"]
    value: str = ""
    #: A select's values, or the kinds that a table may be.
    choices: list[str] = field(default_factory=list)
    help: str = ""
    placeholder: str = ""
    children: list["Control"] = field(default_factory=list)

    @property
    def id(self) -> str:
        return "part-" + re.sub(r"\W+", "-", self.name).strip("-")


@dataclass(frozen=True)
class _Shape:
    """What an annotation asks for."""

    types: tuple[Any, ...]
    optional: bool
    many: bool

    @property
    def part(self) -> type[Part] | None:
        first = self.types[0]
        return first if inspect.isclass(first) and issubclass(first, Part) else None

    @property
    def words(self) -> list[str]:
        """The fixed values that it takes."""
        literals = [get_args(each) for each in self.types if get_origin(each) is Literal]
        return ["yes", "no"] if bool in self.types else [str(w) for ws in literals for w in ws]

    @property
    def is_closed(self) -> bool:
        return all(each is bool or get_origin(each) is Literal for each in self.types)


def control(part: type[Part], table: Mapping[str, Any], path: str = "") -> list[Control]:
    """The controls of a table, which need not be valid. What it leaves out shows its default."""
    controls = []
    for key, info in _fields(part):
        name, shape = f"{path}.{key}".lstrip("."), _shape(info.annotation)
        value = table[key] if key in table else _default(info)
        made = _control(shape, value, name, key.replace("_", " ").capitalize())
        made.help = " ".join(filter(None, [_comment(part, key), made.help]))
        controls.append(made)
    return controls


def read(part: type[Part], posted: Mapping[str, Any], path: str = "") -> dict[str, Any]:
    """The table that a posted form stands for. The values stay text, for the schema to check."""
    table: dict[str, Any] = {}
    for key, info in _fields(part):
        name, shape = f"{path}.{key}".lstrip("."), _shape(info.annotation)
        if name not in posted or name.count(".") > _MAX_DEPTH:
            continue
        if shape.part and shape.many:
            table[key] = _read_list(shape.part, posted, name)
        elif shape.part:
            table[key] = _read_table(shape.part, posted, name)
        elif shape.many:
            table[key] = _split(posted[name])
        else:
            table[key] = posted[name].strip() or (None if shape.optional else "")
    return table


def _control(shape: _Shape, value: Any, name: str, label: str) -> Control:
    if shape.part and shape.many:
        one = _Shape(shape.types, optional=False, many=False)
        members = [
            _control(one, member, f"{name}[{number}]", f"{label.removesuffix('s')} {number}")
            for number, member in enumerate(value or (), start=1)
        ]
        return Control(name, label, "list", children=members)
    if shape.part:
        return _table_control(shape.part, shape.optional, value, name, label)
    if shape.is_closed and not shape.many:
        return Control(name, label, "select", _text(value), [""] * shape.optional + shape.words)
    takes = ", ".join(shape.words) + ("" if shape.is_closed else " or a number")
    hint = f"Takes {takes}." if shape.words else "Separate with commas." * shape.many
    placeholder = "not set" if shape.optional or shape.many else ""
    return Control(name, label, "text", _text(value), help=hint, placeholder=placeholder)


def _table_control(part: type[Part], optional: bool, value: Any, name: str, label: str) -> Control:
    kinds = _kinds(part)
    made = Control(name, label, "table", choices=[""] * optional + list(kinds))
    if value is None and optional:
        return made
    table = value.to_table() if isinstance(value, Part) else value or {}
    made.value = table["kind"] if table.get("kind") in kinds else _plainest(kinds)
    chosen = kinds[made.value]
    made.help = (chosen.__doc__ or "").strip().split("\n\n")[0].replace("`", "")
    made.children = control(chosen, table, name)
    return made


def _read_table(part: type[Part], posted: Mapping[str, Any], name: str) -> dict[str, Any] | None:
    kind, kinds = posted[name], _kinds(part)
    if kind not in kinds:
        return None
    # The settings that were posted belong to the kind that was drawn, not to a newly chosen one.
    settings = read(kinds[kind], posted, name) if posted.get(f"{name}:drawn") == kind else {}
    return settings if kind == _ON else {"kind": kind, **settings}


def _read_list(part: type[Part], posted: Mapping[str, Any], name: str) -> list[Any]:
    """The members, after the add, remove or move button that was pressed, if one was."""
    names = list(takewhile(posted.__contains__, (f"{name}[{number}]" for number in count(1))))
    members = [_read_table(part, posted, member) for member in names]
    if posted.get("add") == name:
        members.append({})
    elif posted.get("drop") in names:
        del members[names.index(posted["drop"])]
    elif posted.get("raise") in names[1:]:
        at = names.index(posted["raise"])
        members.insert(at - 1, members.pop(at))
    return members


def _fields(part: type[Part]) -> Iterator[tuple[str, FieldInfo]]:
    return ((info.alias or name, info) for name, info in part.model_fields.items())


def _kinds(part: type[Part]) -> dict[str, type[Part]]:
    if not issubclass(part, Choice):
        return {_ON: part}
    if part.kind:
        return {part.kind: part}
    # A kind that takes a Python object cannot be written in a form.
    return {
        kind: each
        for kind, each in part.kinds().items()
        if all(info.annotation is not Any for info in each.model_fields.values())
    }


def _plainest(kinds: Mapping[str, type[Part]]) -> str:
    """What a table starts as. A kind that is made of others would need a start for those too."""
    return min(kinds, key=lambda kind: len(kinds[kind].model_fields))


def _shape(annotation: Any) -> _Shape:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _shape(arguments[0])
    if origin in (tuple, list):
        return _Shape(_shape(arguments[0]).types, optional=False, many=True)
    if origin in (Union, UnionType):
        shapes = [_shape(each) for each in arguments if each is not NoneType]
        types = tuple(each for shape in shapes for each in shape.types)
        return _Shape(types, NoneType in arguments, any(shape.many for shape in shapes))
    return _Shape((annotation,), optional=False, many=False)


def _default(info: FieldInfo) -> Any:
    return None if info.is_required() else info.get_default(call_default_factory=True)


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | tuple):
        return ", ".join(map(_quoted, value))
    return "" if value is None else str(value)


def _quoted(member: Any) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow([member])
    return line.getvalue()


def _split(text: str) -> list[str]:
    cells = next(csv.reader([" ".join(text.split())[:100_000]], skipinitialspace=True))
    return [cell.strip() for cell in cells if cell.strip()]


@cache
def _comment(part: type[Part], key: str) -> str:
    """The `#:` lines above a setting in its class, which are where it is explained."""
    for base in takewhile(lambda base: base not in (Part, Choice), part.__mro__):
        try:
            source = inspect.getsource(base)
        except (OSError, TypeError):
            continue
        if found := re.search(rf"((?:^ +#: .*\n)+) +{re.escape(key)}_?:", source, re.MULTILINE):
            return " ".join(re.sub(r"#:|`", "", found[1]).split())
    return ""
