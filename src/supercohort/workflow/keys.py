"""The digests that name a job's result."""

import hashlib
import json
from functools import cache
from importlib.metadata import version
from typing import Any

from supercohort.workflow.digest import source_digest


def key_of(recipe: Any) -> str:
    return hashlib.sha256(json.dumps(recipe).encode()).hexdigest()[:16]


@cache
def code_key(rule: str) -> list[str]:
    # A new NumPy or SciPy may round or draw differently, and one seed must fix every number.
    return [source_digest(f"supercohort.jobs.{rule}"), *map(_version, ("numpy", "scipy"))]


_version = cache(version)
