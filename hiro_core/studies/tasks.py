"""The units of work. A task's key is a hash of all that can change its result."""

import hashlib
import json
from functools import cached_property
from typing import Any

import attrs

Record = dict[str, Any]
"""Plain JSON data."""


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:20]


@attrs.frozen(eq=False)
class Task:
    kind: str
    """"sample", "read", "harden" or "measure"."""
    spec: Record
    label: str
    parent: "Task | None" = None
    """The task that makes the instance which this one works on."""
    allowance: float | None = None
    """Seconds after which it counts as hung."""

    @cached_property
    def key(self) -> str:
        # A file is known by its contents, wherever it lies.
        spec = {name: value for name, value in self.spec.items() if name != "path"}
        return digest([self.kind, spec, self.parent and self.parent.key])


@attrs.frozen(eq=False)
class Entry:
    """One row of the results table."""

    columns: Record
    instance: Task
    measure: Task | None
    start_measure: Task | None
