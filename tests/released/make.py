"""Store what a release offers and writes, for `test_promises.py`.

With that release's `src` on PYTHONPATH: `python -m tests.released.make`.
"""

import json
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

from supercohort import __version__
from supercohort.locations import resources_folder, root_folder
from tests.released.interface import columns, names

STORED_AT = "/study"  # stands for the folder in which the release ran
PEOPLE = 900
STUDY = {
    "cohort": {"file": "cohort.csv", "id": "seqno", "time": "edrel", "event": "rel"},
    "variables": {"stage": {"type": "categorical"}, "histol": {"type": "binary"}},
    "design": {"expensive": ["histol"], "subcohort": "in.subcohort", "mask": True},
    "model": {"formula": "stage + ns(age, 2) + histol"},
    "supersample": {"size": 150},
    "imputation": {"chains": 2, "iterations": 8, "auxiliary": ["instit"]},
    "risk": {"times": [365], "profiles": {"young": {"stage": 1, "age": 2, "histol": 1}}},
    "compare": ["mice_random", "raking", "prentice", "full_cohort"],
}
# From 0.2.0 on.
CELLS = {key: STUDY[key] for key in ("cohort", "variables", "design", "supersample", "risk")} | {
    "output": "cells",
    "imputation": {"chains": 2, "iterations": 2},
    "models": {"crude": "stage + histol", "full": "stage + ns(age, 2) + histol"},
    "subgroups": ["cut(age, [3])"],
    "lags": [100],
}
SIMULATION = {
    "replicates": 3,
    "reuse_older_code": True,
    "analyses": {"case_cohort": None, "smcfcs_influence": {"sensitivity": True}},
    "scenarios": {
        "generated": {"cohort_size": 2000, "continuous": 1, "chains": 2, "iterations": 2},
        "real": {"study": "nwtco", "subcohort_size": 300, "chains": 2, "iterations": 2},
    },
}
_LEFT_OUT = {".snakemake", "benchmarks", "plots", "checksums.json"}  # large, or of one machine


def run_release(folder):
    lines = (resources_folder() / "examples/nwtco/nwtco.csv").read_text().splitlines(True)
    (folder / "cohort.csv").write_text("".join(lines[: PEOPLE + 1]))
    runs = [("run", "study", STUDY), ("simulate", "sim", SIMULATION)]
    for command, name, config in runs + [("run", "cells", CELLS)] * (__version__ != "0.1.0"):
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
        arguments = ["-m", "supercohort.cli", command, f"{name}.yaml", "--cores", "1"]
        subprocess.run([sys.executable, *arguments], cwd=folder, check=True)
    for resolved in folder.glob("*/resolved_config.yaml"):
        resolved.write_text(resolved.read_text().replace(str(folder), STORED_AT))
    shutil.copytree(resources_folder() / "simulation", folder / "shipped/simulation")
    for path in [root_folder() / "config.yaml", *resources_folder().glob("examples/*/*.yaml")]:
        owner = "root" if path.parent == root_folder() else path.parent.name
        shutil.copy(path, folder / "shipped" / f"{owner}_{path.name}")


def main():
    target = Path(__file__).with_name(__version__)
    target.mkdir(exist_ok=True)
    with TemporaryDirectory() as scratch:
        folder = Path(scratch).resolve()
        run_release(folder)
        outputs = filter(Path.exists, (folder / n for n in ("results", "simulations", "cells")))
        tables = {output.name: columns(output) for output in outputs}
        (target / "interface.json").write_text(
            json.dumps({"names": names(), "columns": tables}, indent=1) + "\n"
        )
        with zipfile.ZipFile(target / "folder.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for path in sorted(folder.rglob("*")):
                name = path.relative_to(folder)
                if path.is_file() and _LEFT_OUT.isdisjoint(name.parts):
                    archive.write(path, name)


if __name__ == "__main__":
    main()
