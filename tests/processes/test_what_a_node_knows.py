"""A node is forked from a server that knows every node. It must not inherit that knowledge."""

import re

import rhombus

NOSY = """
import gc, os, re, sys
from rhombus.protocol import Action, Algorithm, State

def step(view):
    frame, held = sys._getframe(), gc.get_objects()
    while frame := frame.f_back:
        held += frame.f_locals.values()
    names, seen = set(), set()
    while held:
        if id(thing := held.pop()) not in seen:
            seen.add(id(thing))
            held += gc.get_referents(thing)
            if type(thing) is bytes and re.fullmatch(b"[0-9a-f]{16}", thing):
                names.add(thing)
    print("names", len(names - {b"0123456789abcdef"}), "pid", os.getpid())
    return Action(view.state, halt=True)

algorithm = Algorithm(step, leader=State(), other=State())
"""


def test_a_node_holds_no_name_but_its_own_and_its_pid_does_not_follow_its_index(tmp_path, capsys):
    (tmp_path / "nosy.py").write_text(NOSY)
    assert rhombus.run("line:12", tmp_path / "nosy.py").ok
    names, pids = zip(*re.findall(r"names (\d+) pid (\d+)", capsys.readouterr().err), strict=True)
    assert names == ("1",) * 12
    pids = list(map(int, pids))
    assert pids not in (sorted(pids), sorted(pids, reverse=True))
