"""Validation errors in the user's terms: the key, what is wrong with it, and the remedy."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from supercohort.errors import InputError, suggestion

MAX_PROBLEMS = 5
Validated = TypeVar("Validated", bound=BaseModel)

_WANTED = {
    "bool": "true or false",
    "dict": "a set of 'key: value' entries",
    "model": "a set of 'key: value' entries",
    "float": "a number",
    "finite": "a number",
    "int": "a whole number",
    "path": "a path",
    "string": "a single name or text",
    "tuple": "a list, such as [a, b]",
}
_BY_CHANCE = " Add a column of 1 / weight to the file, and name it in design.probability."
_MEANT = {
    (section, word): _BY_CHANCE
    for section in ("cohort", "design", "model")
    for word in ("weight", "weights")
}
_EXAMPLES = {
    "design.nested": "{set: COLUMN}",
    "design.nested.within": "{age: 2}",
    "models": "{basic: age + crp}",
}


def validated(model: type[Validated], given: Mapping[str, Any], where: str) -> Validated:
    """The model's instance, or an InputError that begins with `where`."""
    try:
        return model.model_validate(given)
    except ValidationError as error:
        problems = _problems(model, given, error.errors())[:MAX_PROBLEMS]
    separator = " " if len(problems) == 1 else "\n  "
    raise InputError(separator.join([f"{where}:", *problems]))


def _problems(
    model: type[BaseModel], given: Mapping[str, Any], errors: list[ErrorDetails]
) -> list[str]:
    by_key: dict[tuple[str, ...], list[ErrorDetails]] = {}
    for error in errors:
        by_key.setdefault(_keys(given, error), []).append(error)
    unknown = [key for key, found in by_key.items() if found[0]["type"] == "extra_forbidden"]
    if unknown:  # a misspelt key also shows up as a missing one, so say this alone
        return [_unknown_key(model, key) for key in unknown]
    # A key with several forms fails in each of them. The deepest failure is the form meant.
    parents = {key[:depth] for key in by_key for depth in range(len(key))}
    return [_bad_value(key, found) for key, found in by_key.items() if key not in parents]


def _keys(given: Any, error: ErrorDetails) -> tuple[str, ...]:
    """The error's place in the config, without list positions and pydantic's names of types."""
    keys = []
    for part in error["loc"]:
        entries = {str(key): given[key] for key in given} if isinstance(given, Mapping) else {}
        if str(part) in entries:
            keys.append(str(part))
            given = entries[str(part)]
    last = error["loc"][-1] if error["loc"] else None
    if error["type"] == "missing" and isinstance(last, str) and keys[-1:] != [last]:
        keys.append(last)
    return tuple(keys)


def all_keys(annotation: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    """Every key of a model, with NAME where the user chooses the name."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield (*path, name)
            yield from all_keys(field.annotation, (*path, name))
    elif getattr(annotation, "__origin__", None) is dict:
        yield from all_keys(get_args(annotation)[1], (*path, "NAME"))
    else:
        for argument in get_args(annotation):
            yield from all_keys(argument, path)


def _unknown_key(model: type[BaseModel], key: tuple[str, ...]) -> str:
    known = list(all_keys(model))
    siblings = [
        other[-1]
        for other in known
        if len(other) == len(key)
        and all(a in (b, "NAME") for a, b in zip(other[:-1], key, strict=False))
    ]
    elsewhere = [".".join(other[:-1]) for other in known if other[-1] == key[-1]]
    if key in _MEANT:
        remedy = _MEANT[key]
    elif elsewhere:
        places = " or ".join(f"under '{place}'" if place else "at the top" for place in elsewhere)
        remedy = f" It belongs {places}; check its indentation."
    else:
        remedy = suggestion(key[-1].lower(), siblings) or f" Known here: {', '.join(siblings)}."
    return f"Unknown key '{'.'.join(key)}'.{remedy}"


def _bad_value(key: tuple[str, ...], errors: list[ErrorDetails]) -> str:
    name = ".".join(key)
    wrong_form = [error for error in errors if error["type"].split("_")[0] in _WANTED]
    specific = [error for error in errors if error not in wrong_form]
    error = (specific or wrong_form)[0]
    value, context = error["input"], error.get("ctx", {})
    if key[-1:] == ("range",) and error["type"] in ("missing", "too_long", "tuple_type"):
        return f"'{name}' should be [lowest, highest], with null for an open end."
    if error["type"] == "missing":
        return f"'{name}' is required. Add it."
    if error["type"] == "value_error":
        text = str(context["error"]).rstrip(".")
        return f"'{name}': {text}." if name else f"{text}."
    if error["type"] == "too_short":
        return f"'{name}' needs at least {context['min_length']} valid entry."
    if error["type"] == "too_long":
        return f"'{name}' takes at most {context['max_length']} entry."
    if specific:
        wanted = error["msg"].removeprefix("Input should be ")
    else:
        wanted = " or ".join(dict.fromkeys(_WANTED[e["type"].split("_")[0]] for e in errors))
        wanted += f", such as {_EXAMPLES[name]}" if name in _EXAMPLES else ""
    return f"'{name}' should be {wanted}, not {_shown(value)}."


def _shown(value: Any) -> str:
    if isinstance(value, Mapping):
        return "a set of entries"
    if isinstance(value, list | tuple):
        return "a list"
    return "empty" if value is None else f"'{str(value)[:60]}'"
