"""Numbers as people type them, read exactly and written back without loss."""

import math
import operator
import re
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from typing import TypeAlias

from ktile import limits
from ktile.errors import ParameterError, quoted

Number: TypeAlias = int | float | str | Fraction | Decimal
Extended: TypeAlias = Fraction | float  # the float is always infinity

_DECIMAL = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e([+-]?\d+))?", re.ASCII)
_LARGEST = 10 ** (limits.EXPONENT + 1)


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    """`value` as an int, if it is one within the bounds."""
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise ParameterError(f"{name} must be a whole number, not {quoted(value)}")
    number = operator.index(value)
    if number.bit_length() > 64 and abs(number) >= 10**limits.DIGITS:
        raise ParameterError(f"{name} has more than {limits.DIGITS} digits")
    if number < least or (most is not None and number > most):
        bounds = f"at least {least}" if most is None else f"between {least} and {most}"
        raise ParameterError(f"{name} must be {bounds}, not {number}")
    return number


def whole_numbers(name: str, given: object) -> list[int]:
    """A list of them, such as a crop or some colors, from text, a sequence or one number."""
    if not isinstance(given, str):
        items = given if isinstance(given, Iterable) else [given]
        return [whole_number(f"each entry of {name}", item, -(10**9), 10**9) for item in items]
    items = re.split(r"\s*[,;]\s*|\s+", given.strip(" []()"))
    if not all(re.fullmatch(r"[-+]?[0-9]{1,9}", item) for item in items):
        raise ParameterError(f"{name} takes whole numbers between commas, not {quoted(given)}")
    return [int(item) for item in items]


def parse_number(name: str, value: object) -> Extended:
    """Read 0.2, 1/5, 1e4 or inf. A float stands for its shortest decimal: 0.2 is exactly 1/5."""
    if isinstance(value, Rational):
        number = Fraction(int(value.numerator), int(value.denominator))
    else:
        text = str(value).strip().lower().replace("\N{MINUS SIGN}", "-")
        if text.removeprefix("+") in ("inf", "infinity", "\N{INFINITY}"):
            return math.inf
        top, slash, bottom = text.partition("/")
        number = _decimal(name, top.strip(), value)
        if slash:
            if not (divisor := _decimal(name, bottom.strip(), value)):
                raise ParameterError(f"{name} = {quoted(value)} divides by zero")
            number /= divisor
    if max(abs(number.numerator), number.denominator).bit_length() > 3 * limits.DIGITS:
        # Whatever is accepted must survive being stored as text.
        if not 1 <= abs(number) * _LARGEST < _LARGEST**2:
            raise ParameterError(f"{name} has an exponent past the limit of {limits.EXPONENT}")
        for part in number_text(number).split("/"):
            _decimal(name, part, part)
    return number


def _decimal(name: str, text: str, typed: object) -> Fraction:
    if len(text) > limits.DIGITS + len("-.e-9999"):
        raise ParameterError(f"{name} has more than {limits.DIGITS} digits")
    if not (match := _DECIMAL.fullmatch(text)):
        if _DECIMAL.fullmatch(pointed := text.replace(",", ".")):
            raise ParameterError(
                f"{name} = {quoted(typed)} has a comma, but the decimal mark is a point: {pointed}"
            )
        raise ParameterError(f"{name} must be a number like 0.2, 1/5 or 1e4, not {quoted(typed)}")
    if abs(int(match[1] or 0)) > limits.EXPONENT:
        raise ParameterError(
            f"{name} = {quoted(typed)} has an exponent past the limit of {limits.EXPONENT}"
        )
    return Fraction(text)


def number_text(number: Extended) -> str:
    """Text that reads back as exactly this number: a decimal if there is one, else a fraction."""
    if isinstance(number, float):
        return "inf"
    places = number.denominator.bit_length()
    scaled, rest = divmod(number.numerator * 10**places, number.denominator)
    if rest:
        return "/".join(number_text(Fraction(part)) for part in number.as_integer_ratio())
    if not scaled:
        return "0"
    padded = str(Decimal(abs(scaled)))  # str(int) refuses more than 4300 digits
    digits = padded.rstrip("0")
    exact = Decimal(f"{'-' * (scaled < 0)}{digits}e{len(padded) - len(digits) - places}")
    return format(exact, "f" if -6 <= exact.adjusted() < 16 else "e").replace("e+", "e")


def number_json(number: Extended) -> int | float | str:
    """A JSON number if that loses nothing, else text such as "1/3" or "inf"."""
    text = number_text(number)
    if text.isdigit() and number < 2**53:
        return int(text)
    if "/" not in text and math.isfinite(near := float(text)) and Fraction(repr(near)) == number:
        return near
    return text
