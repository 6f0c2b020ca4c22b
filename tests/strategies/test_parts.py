import tomllib

import pytest
import tomli_w
from pydantic import PositiveInt, ValidationError

from strategies.errors import InputError
from strategies.parts import Choice, Part


class Shape(Choice, family="shape"): ...


class Square(Shape, kind="square"):
    side: PositiveInt = 1


class Stack(Shape, kind="stack"):
    shapes: tuple[Shape, ...]


class Drawing(Part):
    shape: Shape = Square()
    frame: Shape | None = None


def test_a_toml_table_becomes_its_kind_and_dumps_back():
    table = tomllib.loads(
        '[shape]\nkind = "stack"\nshapes = [{kind = "square", side = 2}, "square"]'
    )
    drawing = Drawing.parse(table)
    assert drawing == Drawing(shape=Stack(shapes=(Square(side=2), Square())))
    assert Drawing.parse(tomllib.loads(tomli_w.dumps(drawing.to_table()))) == drawing


def test_the_kind_is_dumped_even_when_defaults_are_not():
    assert Drawing(frame=Square()).model_dump(exclude_defaults=True) == {
        "frame": {"kind": "square"}
    }


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        ({"kind": "sqare"}, r'In shape: unknown shape "sqare" .*choose from .*square, stack'),
        ({"kind": "square", "sid": 2}, r'In shape: unknown key "sid" .*choose from side\.'),
        ({"side": 2}, r'needs a "kind"'),
        ({"kind": ["square"]}, r'needs a "kind"'),
        (3, r'needs a "kind"'),
        ({"kind": "stack"}, r"In shape\.shapes: this key is required"),
        (
            {"kind": "stack", "shapes": [{"kind": "square", "side": 0}]},
            r"In shape\.shapes\[1\]\.side: .*greater than 0, not 0\.",
        ),
    ],
)
def test_a_mistake_is_named_with_its_place(shape, message):
    with pytest.raises(InputError, match=message):
        Drawing.parse({"shape": shape})


def test_a_kind_defined_after_the_schema_is_found():
    Drawing.parse({})

    class Circle(Shape, kind="circle"):
        radius: float

    assert Drawing.parse({"shape": {"kind": "circle", "radius": 2}}).shape == Circle(radius=2)


def test_a_kind_cannot_be_taken_or_silently_inherited():
    with pytest.raises(TypeError, match="taken by Square"):

        class Other(Shape, kind="square"): ...

    with pytest.raises(TypeError, match="name of its own"):

        class Bigger(Square): ...


def test_parts_are_frozen():
    with pytest.raises(ValidationError):
        Square().side = 2
