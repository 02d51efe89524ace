"""A formula's text to its list of terms."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate

from supercohort.errors import InputError
from supercohort.formula.calls import Piece, Strata, Unsupported, quoting_hint, read_call
from supercohort.formula.syntax import Operation, Token, Tree, syntax_tree

MAX_LENGTH = 20_000
MAX_NESTING = 10
MAX_TERMS = 1_000
MAX_ORDER = 6  # variables in one interaction

Product = tuple[Piece | Strata, ...]
Terms = dict[frozenset[Piece | Strata], Product]  # ordered; a:b and b:a are one term


@dataclass(frozen=True)
class Formula:
    key: str  # of the config, for messages
    terms: tuple[tuple[Piece, ...], ...]  # main effects first, as in R
    strata: tuple[str, ...]

    @property
    def pieces(self) -> tuple[Piece, ...]:
        return tuple(dict.fromkeys(piece for term in self.terms for piece in term))

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(piece.variable for term in self.terms for piece in term))


@lru_cache(maxsize=20_000)  # each model of a study is parsed for every outcome
def parse_formula(text: str, key: str = "model.formula") -> Formula:
    """An empty text has no terms, which only a scan's covariates may."""
    if not text.strip().removeprefix("~"):
        return Formula(key, (), ())
    try:
        return _formula(key, _expand(_checked_tree(text.strip().removeprefix("~"))).values())
    except Unsupported as error:
        raise InputError(f"{key}: {error}") from None


def _checked_tree(text: str) -> Tree:
    if len(text) > MAX_LENGTH:
        raise Unsupported(f"the formula is longer than {MAX_LENGTH:,} characters. Shorten it.")
    unquoted = re.sub(r"`[^`]*`", "", text)
    steps = ((char in "([{") - (char in ")]}") for char in unquoted)
    if max(accumulate(steps), default=0) > MAX_NESTING:
        raise Unsupported(f"brackets are nested more than {MAX_NESTING} deep. Remove some.")
    if "~" in unquoted:
        raise Unsupported("give only the terms after '~'. The outcome is set under `cohort`.")
    return syntax_tree(text)


def _expand(tree: Tree) -> Terms:
    """Left operands are walked in a loop, so a sum of hundreds of terms needs no recursion."""
    operations = []
    while isinstance(tree, Operation) and tree.left:
        operations.append((tree.symbol, tree.right))
        tree = tree.left
    if isinstance(tree, Token):
        terms = _leaf(tree)
    elif tree.symbol == "+":
        terms = _expand(tree.right)
    else:
        raise Unsupported("'-' must follow the terms that it removes from.")
    for symbol, right in reversed(operations):
        if symbol in ("^", "**"):
            terms = _interactions_up_to(terms, right)
        else:
            terms = _combine(symbol, terms, _expand(right))
        _check_count(len(terms))
    return terms


def _leaf(token: Token) -> Terms:
    if token.kind == "name":
        return _terms([(Piece(token.text, token.text),)])
    if token.kind == "value":
        raise Unsupported(
            f"'{token.text}' is not a term. A Cox model has no intercept, and needs each of its "
            "columns named; put a name that is a number in `back quotes`."
        )
    try:
        if not token.text.endswith(")"):
            raise Unsupported("A formula holds column names and functions of them, not code.")
        return _terms([(read_call(token.text),)])
    except Unsupported as remedy:
        hint = quoting_hint(token.text)
        raise Unsupported(f"'{token.text[:80]}' is not supported.{hint} {remedy}") from None


def _terms(products: Iterable[Product]) -> Terms:
    terms: Terms = {}
    for product in products:
        terms.setdefault(frozenset(product), tuple(dict.fromkeys(product)))
    return terms


def _combine(symbol: str, left: Terms, right: Terms) -> Terms:
    if symbol == "+":
        return _union(left, right)
    if symbol == "-":
        if absent := [product for key, product in right.items() if key not in left]:
            raise Unsupported(
                f"'-' removes '{_label(absent[0])}', which is not among the terms before it. "
                "Put a name that holds a hyphen in `back quotes`."
            )
        return {key: product for key, product in left.items() if key not in right}
    if len(left) == 1 and left.keys() == right.keys():
        raise _not_a_power(left, symbol + _label(*right.values()), 2)
    crossed = _cross(left, right)
    return crossed if symbol == ":" else _union(_union(left, right), crossed)


def _union(left: Terms, right: Terms) -> Terms:
    return left | {key: product for key, product in right.items() if key not in left}


def _cross(left: Terms, right: Terms) -> Terms:
    # Products repeat (a:b and b:a), so more pairs than terms are allowed.
    _check_count(len(left) * len(right) // (2 * MAX_ORDER))
    terms = _terms(a + b for a in left.values() for b in right.values())
    if any(len(key) > MAX_ORDER for key in terms):
        raise Unsupported(f"an interaction may hold at most {MAX_ORDER} variables. Use + for some.")
    return terms


def _interactions_up_to(terms: Terms, exponent: Tree) -> Terms:
    text = exponent.text if isinstance(exponent, Token) else ""
    if len(terms) == 1:
        raise _not_a_power(terms, f"^{text}", text or 2)
    if text not in map(str, range(1, MAX_ORDER + 1)):
        raise Unsupported(f"'^' takes a whole number from 1 to {MAX_ORDER}, as in (a + b + c)^2.")
    expanded = terms
    for _ in range(int(text) - 1):
        expanded = _union(expanded, _cross(expanded, terms))
    return expanded


def _not_a_power(terms: Terms, written: str, exponent: str | int) -> Unsupported:
    label = _label(*terms.values())
    return Unsupported(
        f"'{label}{written}' would mean just {label}. For a power, write I({label}^{exponent})."
    )


def _check_count(count: int) -> None:
    if count > MAX_TERMS:
        raise Unsupported(f"it expands to more than {MAX_TERMS:,} terms. Use fewer interactions.")


def _label(product: Product) -> str:
    return ":".join(part.label for part in product)


def _formula(key: str, products: Iterable[Product]) -> Formula:
    terms = []
    strata: list[str] = []
    for product in sorted(products, key=len):
        pieces = tuple(part for part in product if isinstance(part, Piece))
        if isinstance(product[0], Strata) and len(product) == 1:
            strata += product[0].variables
        elif len(pieces) < len(product):
            raise Unsupported(
                f"'{_label(product)}' is not supported. For an effect in each stratum, write "
                "strata(centre) + x + x:centre."
            )
        elif len({piece.variable for piece in pieces}) < len(pieces):
            raise Unsupported(f"'{_label(product)}' uses a variable twice. Remove that term.")
        else:
            terms.append(pieces)
    formula = Formula(key, tuple(terms), tuple(dict.fromkeys(strata)))
    _check_distinct(formula)
    return formula


def _check_distinct(formula: Formula) -> None:
    seen = set()
    for piece in formula.pieces:
        if piece.label in seen:
            raise Unsupported(f"two different terms are both called '{piece.label}'. Keep one.")
        seen.add(piece.label)
    for piece, *others in formula.terms:
        if not others and piece.variable in formula.strata:
            raise Unsupported(
                f"'{piece.variable}' is both a term and in strata(), which leaves no effect to "
                "estimate. Keep one of the two."
            )
