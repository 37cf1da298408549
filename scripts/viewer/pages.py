"""Folds the files in web/ and some data into one page that needs nothing else."""

from __future__ import annotations

import base64
import json
import re
import sys
import zlib
from array import array
from collections.abc import Iterable
from importlib.resources import files
from typing import Any

from rhombus.coordinator.shape import Shape

from .recording import Events, Recording, directions_in
from .style import Style, colourings, layers_of, message_colours, text_of

SIGNATURE = b'<meta name="generator" content="sliding-squares">'
STYLESHEET = re.compile(r'<link rel="stylesheet" href="([\w.]+)">')
ENTRY_POINT = re.compile(r'<script type="module" src="([\w.]+)"></script>')
IMPORT = re.compile(r'^import .* from "([\w.]+)";$', re.MULTILINE)


def viewer_page(recording: Recording, style: Style, name: str, opening_round: int) -> bytes:
    header, footer, fault = recording.header, recording.footer, recording.fault
    data = {
        "name": name,
        "algorithm": header.algorithm,
        "target": header.target,
        "seed": str(header.seed),
        "stateBits": header.state_bits,
        "leader": header.leader,
        "origin": list(map(str, recording.origin)),
        "cells": recording.cells,
        "turns": header.turns,
        "goal": recording.goal,
        "bounds": recording.bounds._asdict(),
        "outcome": footer and footer.outcome,
        "fault": fault and fault.as_json() | {"cell": recording.fault_cell},
        "openingRound": opening_round,
        "firstStates": _packed(recording.first_states),
        "fields": [_column(recording, part.name) for part in header.fields],
        "contents": [
            {"type": kind, "fields": [[key, _value(value)] for key, value in fields.items()]}
            for kind, fields in recording.contents
        ],
        "messageColours": list(message_colours(recording).items()),
        "colourings": [
            {
                "name": way.name,
                "swatches": [swatch._asdict() for swatch in way.swatches],
                "ofState": _packed(way.of_state),
                "chosen": way.name == style.colouring.name,
            }
            for way in colourings(recording)
        ],
        "layers": [
            layer._asdict() | {"shown": layer in style.layers} for layer in layers_of(recording)
        ],
        "events": {
            kind: _events(getattr(recording, kind))
            for kind in ("moves", "blocked", "messages", "changes", "halts")
        },
    }
    return _page("viewer.html", data)


def editor_page(shape: Shape | None) -> bytes:
    if shape is None:
        return _page("editor.html", {"cells": [], "leader": None})
    west, south = shape.cells[0].x, min(cell.y for cell in shape.cells)
    cells = [(x - west, y - south) for x, y in shape.cells]
    leader = None if shape.leader_is_automatic else cells[shape.cells.index(shape.leader)]
    return _page("editor.html", {"cells": cells, "leader": leader})


def _column(recording: Recording, name: str) -> dict[str, Any]:
    index: dict[Any, int] = {}
    of_state = [index.setdefault(state[name], len(index)) for state in recording.states]
    return {"name": name, "values": list(map(_value, index)), "ofState": _packed(of_state)}


def _value(value: object) -> str | dict[str, Any]:
    """Text, or directions that the page can turn into any module's frame."""
    if directions := directions_in(value):
        return {"directions": directions, "isSet": isinstance(value, frozenset)}
    return text_of(value)


def _events(events: Events) -> dict[str, Any]:
    return {"width": events.width, "numbers": _packed(events.numbers), "ends": _packed(events.ends)}


def _packed(numbers: Iterable[int]) -> dict[str, str]:
    """What data.js turns back into a Uint32Array."""
    words = array("I", numbers)
    if sys.byteorder == "big":
        words.byteswap()
    return {"deflated": base64.b64encode(zlib.compress(words, 4)).decode()}


def _page(name: str, data: dict[str, Any]) -> bytes:
    def scripts(entry: re.Match[str]) -> str:
        return (
            f'<script type="application/json" id="data">{_json(data)}</script>\n'
            f'<script type="importmap">{_json({"imports": _modules(entry[1], {})})}</script>\n'
            f'<script type="module">import "{entry[1]}";</script>'
        )

    page = STYLESHEET.sub(lambda link: f"<style>\n{_source(link[1])}</style>", _source(name))
    return ENTRY_POINT.sub(scripts, page).encode()


def _modules(name: str, urls: dict[str, str]) -> dict[str, str]:
    """A script and all that it imports, each as a data URL."""
    if name not in urls:
        source = f"{_source(name)}//# sourceURL={name}\n"
        urls[name] = "data:text/javascript;base64," + base64.b64encode(source.encode()).decode()
        for imported in IMPORT.findall(source):
            _modules(imported, urls)
    return urls


def _json(data: object) -> str:
    # Without a "<", no name from a file can end the script element or open a comment in it.
    return json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")


def _source(name: str) -> str:
    return (files(__package__) / "web" / name).read_text(encoding="utf-8")
