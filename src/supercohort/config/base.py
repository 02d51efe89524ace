"""What every section of the config shares."""

from collections.abc import Mapping
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ConfigDict, model_validator


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        use_attribute_docstrings=True,
        coerce_numbers_to_str=True,  # a stratum or a column may be called 1
    )

    @model_validator(mode="before")
    @classmethod
    def _accept_shorthand(cls, given: Any) -> Any:
        """A key without a value takes its default, and a lone value is a list of one."""
        if given is None:
            return {}
        if not isinstance(given, Mapping):
            return given
        values = {}
        for key, value in given.items():
            field = cls.model_fields.get(key)
            if field is None:
                values[key] = value
            elif value is not None:
                lone = isinstance(value, str | int | float) and _is_list(field.annotation)
                values[key] = (value,) if lone else value
        return values


def _is_list(annotation: Any) -> bool:
    return get_origin(annotation) is tuple and get_args(annotation)[-1] is Ellipsis
