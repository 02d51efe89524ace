"""A digest of the code that a stage runs, so that an edit reruns that stage and no earlier one."""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def source_digest(module_name: str) -> str:
    """The digest of a module, of all that it imports from this package, and of their templates."""
    digest = hashlib.sha256()
    for path in source_files(module_name):
        digest.update(path.relative_to(_PACKAGE).as_posix().encode())
        digest.update(_content_digest(path))
    return digest.hexdigest()[:16]


def source_files(module_name: str) -> list[Path]:
    """The import closure, found without importing anything. Imports inside functions count."""
    start = _module_file(module_name)
    if start is None:
        raise ModuleNotFoundError(module_name)
    found: set[Path] = set()
    waiting = {start}
    while waiting:
        found |= waiting
        waiting = {imported for path in waiting for imported in _imported_files(path)} - found
    templates = {file for folder in {path.parent for path in found} for file in _templates(folder)}
    return sorted(found | templates)


@cache
def _module_file(name: str) -> Path | None:
    """Packages are left out: their `__init__` files hold no logic."""
    package, *parts = name.split(".")
    if package != _PACKAGE.name or not parts or not all(map(str.isidentifier, parts)):
        return None
    path = _PACKAGE.joinpath(*parts).with_suffix(".py")
    return path if path.is_file() else None


@cache
def _imported_files(path: Path) -> frozenset[Path]:
    names = _imported_names(ast.parse(path.read_bytes(), path))
    return frozenset(filter(None, map(_module_file, names)))


def _imported_names(node: ast.AST) -> Iterator[str]:
    match node:
        case ast.Import(names=aliases):
            yield from (alias.name for alias in aliases)
        case ast.ImportFrom(module=str(module), names=aliases):
            yield from (module, *(f"{module}.{alias.name}" for alias in aliases))
        case ast.If(test=ast.Name(id="TYPE_CHECKING")) | ast.expr():
            return
        case _:
            for child in ast.iter_child_nodes(node):
                yield from _imported_names(child)


def _templates(folder: Path) -> list[Path]:
    return [path for path in folder.glob("templates/**/[!.]*") if path.is_file()]


@cache
def _content_digest(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).digest()
