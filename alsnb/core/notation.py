"""Polynomials as text, in both directions."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from alsnb.core.multidegrees import check_size
from alsnb.errors import InputError, quoted

Terms = dict[tuple[int, ...], float]

_NAME = r"[^\W\d]\w*"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"{_NUMBER}|{_NAME}|\*\*|\S")
_MAX_TEXT = 20_000
_MAX_NESTING = 50


def write_monomial(multidegree: Iterable[int], variables: Sequence[str]) -> str:
    pairs = zip(variables, multidegree, strict=True)
    return " ".join(name if k == 1 else f"{name}^{k}" for name, k in pairs if k) or "1"


def write_sum(coefficients: Iterable[float], terms: Iterable[str], digits: int = 6) -> str:
    """Return text such as ``x^2 - 2 y + 1``."""
    text = ""
    for coefficient, term in zip(coefficients, terms, strict=True):
        if coefficient:
            size = f"{abs(coefficient):.{digits}g}"
            product = size if term == "1" else term if size == "1" else f"{size} {term}"
            text += (" - " if coefficient < 0 else " + ") + product
    return ("-" if text.startswith(" -") else "") + text[3:]


def parse(text: str, variables: Sequence[str] | None) -> tuple[list[Terms], Sequence[str]]:
    """Return the comma-separated polynomials in ``text``, and their variables."""
    if not isinstance(text, str) or len(text) > _MAX_TEXT:
        raise InputError(f'Give a basis as text like "x^2, y, 1", up to {_MAX_TEXT:,} characters.')
    tokens = _TOKEN.findall(text)
    if variables is None:
        variables = _variables_in([token for token in tokens if re.fullmatch(_NAME, token)])
    check_size(len(variables), 0, 0)
    # "xy" is x times y, unless it is a variable itself.
    split = [t if t not in variables and set(t) <= set(variables) else [t] for t in tokens]
    reader = _EquationParser([token for group in split for token in group], variables)
    polynomials = [reader.sum()]
    while reader.take(","):
        polynomials.append(reader.sum())
    if reader.tokens:
        raise reader.unexpected()
    return polynomials, variables


def _variables_in(names: list[str]) -> Sequence[str]:
    letters = "".join(names)
    if set(letters) <= set("xyz"):
        return tuple("xyz"[: "xyz".index(max(letters, default="x")) + 1])
    if all(re.fullmatch(r"x[1-9][0-9]?", name) for name in names):
        return tuple(f"x{k + 1}" for k in range(max(int(name[1:]) for name in names)))
    return tuple(sorted(set(names)))


class _EquationParser:
    """Recursive descent over sums, products, whole powers and brackets."""

    def __init__(self, tokens: list[str], variables: Sequence[str]) -> None:
        self.tokens = tokens[::-1]
        self.variables = variables
        self.constant = (0,) * len(variables)
        self.depth = 0

    def take(self, *wanted: str) -> str:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in wanted else ""

    def unexpected(self) -> InputError:
        place = f'"{self.tokens[-1]}"' if self.tokens else "its end"
        return InputError(
            f"The basis cannot be read at {place}. Write polynomials in {quoted(self.variables)} "
            'with + - * ^ and brackets, between commas, like "x^2 + y^2, x, y, 1".'
        )

    def sum(self) -> Terms:
        total: Terms = defaultdict(float)
        sign = self.take("+", "-") or "+"
        while sign:
            for multidegree, coefficient in self.product().items():
                total[multidegree] += -coefficient if sign == "-" else coefficient
            sign = self.take("+", "-")
        return total

    def product(self) -> Terms:
        result = self.power()
        while self.tokens and self.tokens[-1] not in ("+", "-", ",", ")"):
            self.take("*")
            result = self.multiply(result, self.power())
        return result

    def power(self) -> Terms:
        base = self.factor()
        if not self.take("^", "**"):
            return base
        if not self.tokens or not re.fullmatch("[0-9]{1,9}", self.tokens[-1]):
            raise self.unexpected()
        exponent = int(self.tokens.pop())
        check_size(0, exponent, 0)
        result = {self.constant: 1.0}
        for _ in range(exponent):
            result = self.multiply(result, base)
        return result

    def factor(self) -> Terms:
        if name := self.take(*self.variables):
            return {tuple(int(name == variable) for variable in self.variables): 1.0}
        if self.tokens and re.fullmatch(_NUMBER, self.tokens[-1]):
            return {self.constant: float(self.tokens.pop())}
        if self.depth < _MAX_NESTING and self.take("("):
            self.depth += 1
            inner = self.sum()
            self.depth -= 1
            if self.take(")"):
                return inner
        raise self.unexpected()

    @staticmethod
    def multiply(first: Terms, second: Terms) -> Terms:
        result: Terms = defaultdict(float)
        for alpha, a in first.items():
            for beta, b in second.items():
                result[tuple(map(sum, zip(alpha, beta, strict=True)))] += a * b
            check_size(0, 0, len(result))
        check_size(0, max(map(sum, result)), 0)
        return result
