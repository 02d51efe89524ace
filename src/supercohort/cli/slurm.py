"""What `--profile slurm` means, and the flags that fit a run to the cluster and the study."""

import os
import re
import subprocess
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import platformdirs
import yaml

from supercohort.errors import InputError
from supercohort.locations import workflow_folder
from supercohort.workflow.batches import plan_batches
from supercohort.workflow.config import CORES, GROUP
from supercohort.workflow.plan import Plan

_SUBMISSION_SECONDS = 600
_HAND_SET = re.compile(r"(\w+):(mem|mem_mb|mem_mib|runtime)=(\d+(?:\.\d+)?) ?([a-z]*)", re.I)
_MEGABYTES: dict[str, float] = {
    "m": 1,
    "mb": 1,
    "g": 1e3,
    "gb": 1e3,
    "t": 1e6,
    "tb": 1e6,
    "gib": 1073.741824,
}
_MINUTES: dict[str, float] = {"": 1, "m": 1, "min": 1, "h": 60, "d": 1440}


def profile_path(name: str) -> str:
    """`slurm` is the package's profile, unless Snakemake would find one of the user's."""
    if name != "slurm" or _profile_file(name):
        return name
    if find_spec("snakemake_executor_plugin_slurm") is None:
        raise InputError(
            '--profile slurm needs the Slurm plugin. Install it with `pip install ".[slurm]"` '
            "in the checkout, or `pip install snakemake-executor-plugin-slurm`."
        )
    return str(workflow_folder() / "profiles" / "slurm")


def with_profiles(flags: Namespace) -> Namespace:
    """The flags, with what the profiles say of those that were not given."""
    known = vars(flags).copy()
    for file in filter(None, map(_profile_file, reversed(flags.profile))):
        with suppress(yaml.YAMLError, AttributeError):  # Snakemake will say what is wrong
            for key, value in yaml.safe_load(file.read_bytes()).items():
                if known.get(name := key.replace("-", "_")) == []:
                    known[name] = list(_words(value))
    return Namespace(**known)


def cluster_flags(flags: Namespace) -> list[str]:
    """Also refuses a partition or an account that Slurm would."""
    added = []
    if flags.set_resources:
        added += ["--set-resources", *map(_growing, flags.set_resources)]
    if flags.executor == ["slurm"] and not flags.dry_run:
        _try_a_submission([*flags.default_resources, *flags.set_resources])
        # Without accounting `sacct` fails, and Snakemake would ask it again for ever.
        if not flags.slurm_status_command and _complaint("sacct", "-n", "-X", "-S", "now"):
            added += ["--slurm-status-command", "squeue"]
    return added


def share_one_submission(plan: Plan, flags: Namespace) -> None:
    """A queue costs more than short jobs do. So a job is as long as it may be, and a small study is
    one submission. Snakemake sums the times in a submission, so a time set by hand prevents that.
    """
    os.environ[CORES] = "1"
    timed = any(
        re.match(r"(impute|cell|scan|pool|report):runtime=", word) for word in flags.set_resources
    )
    to_do = (b for own in plan_batches(plan).values() for b in own if not b.path.exists())
    is_small = sum(batch.need.seconds for batch in to_do) <= _SUBMISSION_SECONDS
    if is_small and not (timed or flags.groups or flags.group_components):
        os.environ[GROUP] = "study"


def _growing(resource: str) -> str:
    """Doubled on each retry, as our own estimates are. An expression is left as it is."""
    if not (match := _HAND_SET.fullmatch(resource)):
        return resource
    rule, name, amount, unit = match.groups()
    units = {"mem": _MEGABYTES, "runtime": _MINUTES}.get(name, {"": 1})
    if unit.lower() not in units:
        return resource
    first = round(float(amount) * units[unit.lower()])
    return f"{rule}:{'mem_mb' if name == 'mem' else name}={first}*2**(attempt-1)"


def _try_a_submission(resources: list[str]) -> None:
    """Snakemake drops the reason when Slurm refuses a group of jobs."""
    for resource in resources:
        if match := re.fullmatch(r"(?:\w+:)?slurm_(partition|account)='?([\w.,-]+)'?", resource):
            kind, name = match.groups()
            said = _complaint("sbatch", "--test-only", f"--{kind}={name}", "--wrap=true")
            # Without the other's name, this says nothing of a pair that does not go together.
            if f"invalid {kind}" in said.lower() and (kind == "partition" or _is_unknown(name)):
                raise InputError(f"Slurm refuses slurm_{kind}={name}: {said.splitlines()[-1]}")


def _is_unknown(account: str) -> bool:
    """Refused in every partition."""
    trial = ("sbatch", "--test-only", f"--account={account}", "--wrap=true")
    said = (_complaint(*trial, f"--partition={partition}") for partition in _partitions())
    return all("invalid account" in text.lower() for text in said)


def _partitions() -> set[str]:
    listed = subprocess.run(["sinfo", "-h", "-o", "%R"], capture_output=True, text=True)
    return set(listed.stdout.split())


def _complaint(*command: str) -> str:
    """Empty if the command succeeds."""
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=60)
    except (OSError, subprocess.TimeoutExpired) as error:
        return str(error)
    return (done.stderr.strip() or "It failed.") if done.returncode else ""


def _profile_file(name: str) -> Path | None:
    """In the places that Snakemake documents for profiles."""
    folders = platformdirs.PlatformDirs("snakemake", "snakemake")
    for folder in (".", folders.user_config_dir, folders.site_config_dir):
        path = Path(folder, name)
        files = [path, *sorted(path.glob("profile*.yaml")), *sorted(path.glob("config*.yaml"))]
        if found := next(filter(Path.is_file, files), None):
            return found
    return None


def _words(value: Any) -> Iterator[str]:
    """A profile's value, as it would be written after its flag."""
    if not isinstance(value, dict):
        yield from map(str, value if isinstance(value, list) else [value])
        return
    for key, item in value.items():
        yield from (f"{key}{':' if isinstance(item, dict) else '='}{w}" for w in _words(item))
