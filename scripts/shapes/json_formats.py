"""The JSON of Compacting Squares, and that of the Modular Robotics Group's Pathfinder."""

from __future__ import annotations

import json
from collections.abc import Callable

from rhombus.coordinator.shape import Shape, check_size
from rhombus.protocol.errors import InputError

from .listing import Listing, Position
from .text import whole_number

Record = dict[str, object]


def format_compacting_squares(shape: Shape) -> str:
    cubes = [{"x": x, "y": y} for x, y in shape.cells]
    return json.dumps({"_version": 1, "cubes": cubes}, separators=(",", ":")) + "\n"


def parse_json(text: str) -> Shape:
    try:
        document = _record(json.loads(text))
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno}: malformed JSON: {error.msg}"
        ) from None
    except RecursionError:
        raise InputError("malformed JSON: it is nested too deeply") from None
    except ValueError:
        raise InputError("malformed JSON: a number has thousands of digits") from None
    if "cubes" in document:
        return _compacting_squares(document)
    if "modules" in document:
        return _pathfinder(document)
    raise InputError(
        'expected a JSON object with "cubes" (Compacting Squares) or "modules" (Pathfinder)'
    )


def _compacting_squares(document: Record) -> Shape:
    version = _integer(document.get("_version", 1), '"_version"')
    if version > 1:
        raise InputError(
            f"this is version {version} of Compacting Squares' format; only 1 is known"
        )

    cubes = _records(document, "cubes")
    axes = "xyz" if any("z" in cube for cube in cubes) else "xy"

    def position(cube: Record) -> Position:
        cube.setdefault("z", 0)
        return tuple(_integer(cube.get(axis), f'"{axis}"') for axis in axes)

    return _listing(cubes, "cube", position).shape()


def _pathfinder(document: Record) -> Shape:
    order = _integer(document.get("order", 2), '"order"')
    if order != 2:
        raise InputError(f'"order" says that the shape is {order}D; only 2D shapes can be run')

    def position(module: Record) -> Position:
        numbers = module.get("position")
        if not isinstance(numbers, list) or len(numbers) < 2:
            raise InputError('"position" must be a list of two numbers')
        if len(numbers) > 2:
            raise InputError(f'"position" is {len(numbers)}D; only 2D shapes can be run')
        return tuple(_integer(number, "a coordinate") for number in numbers)

    modules = _records(document, "modules")
    static = sum(module.get("static") is True for module in modules)
    note = f'"static" is ignored (set on {static:,} of the modules): here every module can move'
    return _listing(modules, "module", position).shape(notes=[note] if static else [])


def _listing(records: list[Record], unit: str, position: Callable[[Record], Position]) -> Listing:
    listing = Listing(unit)
    for number, record in enumerate(records, start=1):
        try:
            listing.add(position(record), number, leads=record.get("leader") is True)
        except InputError as error:
            raise InputError(f"{unit} {number}: {error}") from None
    return listing


def _records(document: Record, key: str) -> list[Record]:
    items = document[key]
    if not isinstance(items, list):
        raise InputError(f'"{key}" must be a list')
    check_size(len(items))
    return list(map(_record, items))


def _record(value: object) -> Record:
    """An object with its keys in lower case. Any other value lacks every key."""
    return {key.lower(): item for key, item in value.items()} if isinstance(value, dict) else {}


def _integer(value: object, name: str) -> int:
    if value is None:
        raise InputError(f"{name} is missing")
    if isinstance(value, list | dict):
        raise InputError(f"{name} must be a whole number, not a list or an object")
    return whole_number(str(value).strip(), name)
