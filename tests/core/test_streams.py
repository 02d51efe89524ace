import os
import subprocess
import sys

from supercohort.core.streams import stream


def test_every_seed_and_name_has_its_own_stream():
    paths = [(), ("chain",), ("chain", 0), ("chain", 1), ("chain", 2), ("twin", 1), ("chain", "1")]
    assert len({stream(seed, *path).random() for seed in (0, 1) for path in paths}) == 14


def test_another_process_gets_the_same_stream():
    code = "from supercohort.core.streams import stream; print(stream(7, 'chain', 3).random())"
    environment = os.environ | {"PYTHONHASHSEED": "123"}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment)
    assert float(printed) == stream(7, "chain", 3).random()
