"""Named random streams, so that one seed fixes every number in any order of jobs."""

from zlib import crc32

import numpy as np


def stream(seed: int, *path: str | int) -> np.random.Generator:
    """The generator for one purpose, such as `stream(seed, "chain", 3)`."""
    key = tuple(crc32(part.encode()) if isinstance(part, str) else part for part in path)
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))
