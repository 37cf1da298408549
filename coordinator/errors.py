"""The two ways in which a run goes wrong through no fault of the algorithm."""

from __future__ import annotations


class InputError(ValueError):
    """Bad input or usage, refused before anything starts. The message names cause and place."""


class RunFailure(Exception):
    """A process died or hung, or the machine ran out of something."""

    def __init__(self, rule: str, detail: str, module: int | None = None) -> None:
        super().__init__(rule, detail, module)
        self.rule, self.detail, self.module = rule, detail, module

    def __str__(self) -> str:
        return self.detail
