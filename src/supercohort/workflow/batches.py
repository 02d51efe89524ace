"""Which tasks share a job, and so a file. No task's numbers depend on that.

Starting a job takes longer than most tasks do. So each rule's missing tasks are divided into a few
batches: one for each core, or more if those would be long.
"""

import json
import math
import os
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from supercohort.storage.atomic import write_text
from supercohort.storage.records import stored_keys
from supercohort.workflow.config import CORES, own_file
from supercohort.workflow.keys import key_of
from supercohort.workflow.plan import Plan
from supercohort.workflow.resources import Need

# In seconds as estimated, which is many times what a laptop takes. A chain's job starts soonest.
_SHORTEST, _SHORTEST_OF_CHAINS, _LONGEST = 40, 3, 240
_USUAL_CORES = 4
_MOST_JOBS = 100  # of one rule. Snakemake spends some milliseconds on each, even in a dry run


@dataclass(eq=False)
class Batch:
    path: Path
    keys: list[str]  # of its tasks that this config needs
    need: Need = field(default_factory=Need)
    inputs: list["Batch"] = field(default_factory=list)

    @property
    def rule(self) -> str:
        return self.path.parent.name


def plan_batches(plan: Plan) -> dict[str, list[Batch]]:
    """Return each rule's batches: the stored ones that hold its tasks, and new ones."""
    by_rule: dict[str, list[str]] = {}
    for key, task in plan.tasks.items():
        by_rule.setdefault(task.rule, []).append(key)
    # A cluster job plans anew while others finish, and must come to the same batches. So they are
    # remembered, for this config and this number of cores.
    cores = int(os.environ.get(CORES, _USUAL_CORES))
    memo = own_file(f"{plan.folder} {plan.results} {cores}".encode()).with_suffix(".batches")
    earlier: dict[str, dict[str, list[str]]] = {}
    with suppress(OSError, ValueError):
        earlier = json.loads(memo.read_bytes())
    named = {r: _assign(plan, r, keys, earlier.get(r, {}), cores) for r, keys in by_rule.items()}
    if named != earlier:
        with suppress(OSError):
            write_text(memo, json.dumps(named))
    batches = {
        rule: [Batch(plan.folder / rule / f"{name}.npz", keys) for name, keys in own.items()]
        for rule, own in named.items()
    }
    holder = {key: batch for own in batches.values() for batch in own for key in batch.keys}
    for batch in (batch for own in batches.values() for batch in own):
        tasks = [plan.tasks[key] for key in batch.keys]
        batch.need = Need(max(t.need.megabytes for t in tasks), sum(t.need.seconds for t in tasks))
        read = {holder[key] for task in tasks for key in task.reads}
        batch.inputs = sorted(read, key=lambda each: each.path)
    return batches


def _assign(
    plan: Plan, rule: str, keys: list[str], earlier: dict[str, list[str]], cores: int
) -> dict[str, list[str]]:
    """Return the keys of each batch, by its name and in the plan's order."""
    held = {path.stem: set(stored_keys(path)) for path in (plan.folder / rule).glob("[!.]*.npz")}
    for name in [name for name, own in held.items() if not own]:
        (plan.folder / rule / f"{name}.npz").unlink(missing_ok=True)  # it was cut short
    stored = set[str]().union(*held.values())
    held |= {name: set(own) for name, own in earlier.items() if stored.isdisjoint(own)}
    holder = {key: name for name in sorted(held, reverse=True) for key in held[name]}
    shortest = _SHORTEST_OF_CHAINS if rule == "impute" else _SHORTEST
    missing = [key for key in keys if key not in holder]
    for own in _divided(
        missing, [plan.tasks[key].need.seconds for key in missing], cores, shortest
    ):
        holder |= dict.fromkeys(own, own[0] if len(own) == 1 else key_of(own))
    named: dict[str, list[str]] = {}
    for key in keys:
        named.setdefault(holder[key], []).append(key)
    return named


def _divided(keys: list[str], seconds: list[float], cores: int, shortest: int) -> list[list[str]]:
    """Cut the tasks into runs of about equal time. Neighbours tend to read the same records."""
    total = sum(seconds)
    count = min(
        cores * math.ceil(total / (_LONGEST * cores)), max(1, int(total / shortest)), _MOST_JOBS
    )
    batches: dict[int, list[str]] = {}
    before = 0.0
    for key, own in zip(keys, seconds, strict=True):
        batches.setdefault(int(count * (before + own / 2) / total), []).append(key)
        before += own
    return list(batches.values())
