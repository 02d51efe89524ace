"""The unit of work: a task computes one record, under a key that changes whenever it might.

A key is a digest of the task's source code, its settings and the keys of the records that it reads.
So a changed setting is a key that is not stored yet, and an earlier one is a key that still is.
"""

from dataclasses import dataclass
from typing import Any, Self

from supercohort.workflow.keys import code_key, key_of
from supercohort.workflow.resources import Need


class Key(str):
    """Names a record among a task's arguments."""

    # What the reader's own key holds in its place. That is less, if the reader uses only a part.
    stands_for: Any

    def __new__(cls, key: str, stands_for: Any = None) -> Self:
        self = super().__new__(cls, key)
        self.stands_for = key if stands_for is None else stands_for
        return self

    def part(self, name: object, stands_for: Any = None) -> "Key":
        """Name one of the several records that a task gives."""
        return Key(f"{self}/{name}", stands_for)


@dataclass(frozen=True)
class Task:
    rule: str
    arguments: dict[str, Any]  # of the `run` of the rule's script, in JSON's values
    reads: frozenset[str]  # the keys of the tasks whose records are among them
    need: Need

    @classmethod
    def keyed(cls, rule: str, need: Need, arguments: dict[str, Any], also: Any) -> tuple[Key, Self]:
        """`also` is whatever else the record depends on."""
        reads: set[str] = set()
        key = key_of([rule, code_key(rule), _as_digested(arguments, reads), also])
        return Key(key), cls(rule, arguments, frozenset(reads), need)


def _as_digested(value: Any, reads: set[str]) -> Any:
    if isinstance(value, Key):
        reads.add(value.partition("/")[0])
        return value.stands_for
    if isinstance(value, dict):
        return {name: _as_digested(item, reads) for name, item in value.items()}
    return [_as_digested(item, reads) for item in value] if isinstance(value, list) else value
