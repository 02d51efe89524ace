"""R's stored answers, with lists as arrays. Matrices are stored columns by people."""

import json
from functools import cache
from pathlib import Path

import numpy as np


@cache
def answers(name):
    return json.loads(Path(__file__).with_name(f"{name}.json").read_text(), object_hook=_as_arrays)


def _as_arrays(record):
    return {key: np.array(v) if isinstance(v, list) else v for key, v in record.items()}
