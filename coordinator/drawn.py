"""The hook by which a notebook asks a value for its picture."""

from importlib import import_module


class Drawn:
    """A value that `rhombus.notebook` can draw. The emulator itself needs no viewer."""

    __slots__ = ()

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        bundle: dict[str, str] = import_module("rhombus.notebook").bundle(self)
        return bundle
