"""What every section of the config shares."""

from collections.abc import Mapping
from typing import Any, Literal, get_args, get_origin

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
        """A key without a value takes its default."""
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
                values[key] = _spelt_out(value, field.annotation)
        return values


def _spelt_out(value: Any, annotation: Any) -> Any:
    """A lone value is a list of one, and a keyword may be in any letter case."""
    if isinstance(value, str | int | float) and _is_list(annotation):
        return (value,)
    if isinstance(value, str) and value.lower() in _keywords(annotation):
        return value.lower()
    return value


def _keywords(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [word for option in get_args(annotation) for word in _keywords(option)]


def _is_list(annotation: Any) -> bool:
    return get_origin(annotation) is tuple and get_args(annotation)[-1] is Ellipsis
