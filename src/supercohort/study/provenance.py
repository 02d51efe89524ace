"""What the results were made from: the resolved config, the versions and the checksums."""

import json
import platform
import re
from functools import cache
from importlib.metadata import version
from pathlib import Path

import yaml

from supercohort import __version__
from supercohort.config.settings import Settings
from supercohort.storage.checksums import checksum
from supercohort.storage.records import FORMAT

_LIBRARIES = ("numpy", "scipy", "polars", "statsmodels", "matplotlib", "snakemake")
AARP_FILES = ("synthetic_aarp.parquet", "synthetic_aarp.csv")  # which a rule can write


def is_synthetic(settings: Settings) -> bool:
    """Told by the file's name, since `supercohort example` leaves no record of writing it."""
    return getattr(settings.cohort.file, "name", None) in (*AARP_FILES, "synthetic_heart.csv")


class _Dumper(yaml.SafeDumper):
    """Quotes all text values, so that 1e3 or `no` comes back as text under any YAML version."""

    def represent_str(self, data: str) -> yaml.ScalarNode:
        plain = data.replace("_", "").isalpha()
        return self.represent_scalar("tag:yaml.org,2002:str", data, None if plain else "'")


_Dumper.add_representer(str, _Dumper.represent_str)


def resolved_config(settings: Settings) -> str:
    values = settings.model_dump(mode="json")
    text = yaml.dump(values, Dumper=_Dumper, sort_keys=False, allow_unicode=True)
    remark = "  # only for dates: times given as numbers keep the file's own unit"
    text = re.sub(r"^  time_unit: \w+$", rf"\g<0>{remark}", text, count=1, flags=re.MULTILINE)
    how = "It can be run as it is." if settings.cohort.file else "To run it, set cohort.file."
    return f"# Every setting of this run, defaults included. {how}\n{text}"


@cache
def versions() -> dict[str, str]:
    own = {"supercohort": __version__, "python": platform.python_version()}
    return own | {name: version(name) for name in _LIBRARIES}


def input_checksums(paths: list[Path], known: list[str | None]) -> dict[str, str]:
    """By file name; by path where two files share a name. The synthetic file's is not yet known."""
    label = str if len({path.name for path in paths}) < len(paths) else lambda path: path.name
    return {label(path): given or checksum(path) for path, given in zip(paths, known, strict=True)}


def manifest(settings: Settings, checksums: dict[str, str], files: list[Path]) -> str:
    content = {
        "format": FORMAT,
        "seed": settings.seed,
        "analyses": settings.analyses,
        "versions": versions(),
        "inputs": checksums,
        "files": {path.name: checksum(path) for path in files},
    }
    return json.dumps(content, indent=2) + "\n"
