"""Where the workflow and its resources are, in a checkout and in an installed package."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent


def root_folder() -> Path:
    """The folder that holds the Snakefile, with `workflow`, `envs` and `resources` beside it."""
    # The wheel carries a copy with the checkout's layout, so relative paths hold in both.
    bundled = _PACKAGE / "bundled"
    return bundled if bundled.is_dir() else _PACKAGE.parents[1]


def workflow_folder() -> Path:
    return root_folder() / "workflow"


def resources_folder() -> Path:
    return root_folder() / "resources"
