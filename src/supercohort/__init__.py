"""Multiple imputation for case-cohort studies by influence-based supersampling.

The names in `__all__` are the whole public Python interface. Every submodule is private.
"""

from typing import TYPE_CHECKING, Any

from supercohort.errors import InputError

if TYPE_CHECKING:
    from supercohort.api import Result, analyze, select

__all__ = ["InputError", "Result", "__version__", "analyze", "select"]
__version__ = "0.3.0"


def __getattr__(name: str) -> Any:
    # Imported on first use, so that a chain's job does not pay for polars and pydantic.
    if name in ("Result", "analyze", "select"):
        from supercohort import api

        return getattr(api, name)
    raise AttributeError(f"module 'supercohort' has no attribute {name!r}")
