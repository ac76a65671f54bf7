"""Numbers as people type them, read exactly and written back without loss."""

import math
import operator
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache
from numbers import Rational
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ktile import limits
from ktile.errors import ParameterError, quoted

Number: TypeAlias = int | float | str | Fraction | Decimal
Extended: TypeAlias = Fraction | float  # an exact number, or math.inf

_DECIMAL = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e(?P<exponent>[+-]?\d+))?", re.ASCII)
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])d(?=[-+]?\d)")  # as in 1.0D+00
_DIGITS = rf"[0-9]{{1,{limits.DIGITS}}}"
_RANGE = re.compile(rf"(?P<first>{_DIGITS})(?:\s*-\s*(?P<last>{_DIGITS}))?")
_INFINITY = ("inf", "infinity", "\N{INFINITY}")
_LONGEST_DECIMAL = limits.DIGITS + len("-.e-9999")
_LONGEST_SAFE_BITS = 3 * limits.DIGITS  # a digit is 3.3 bits, so these are within the limit
_PLAIN_EXPONENTS = range(-6, 16)  # outside it we write 1e-7 and 1e16
_EXACT_IN_JSON = 2**53  # its readers keep numbers as doubles
_EXACT_BITS = limits.EXACT_DIGITS * math.log2(10)
_WORKING_BITS = 3 * _EXACT_BITS  # of a partial product, since later factors may cancel a good deal
_LARGEST_ENTRY = 10**9  # of a list of whole numbers

_OPENING = re.compile(r"(?:array\(|[\s,;\[])*")  # all that may stand before a row's first entry


def whole_number(name: str, value: Any, least: int, most: int | None = None) -> int:
    """`value` as an int, if it is one within the bounds."""
    try:
        if isinstance(value, bool):
            raise TypeError
        number = operator.index(value)
    except TypeError:
        raise ParameterError(f"{name} must be a whole number, not {quoted(value)}") from None
    if number.bit_length() > _LONGEST_SAFE_BITS and abs(number) >= 10**limits.DIGITS:
        raise ParameterError(f"{name} has more than {limits.DIGITS} digits")
    if number < least or (most is not None and number > most):
        bounds = f"at least {least}" if most is None else f"between {least} and {most}"
        raise ParameterError(f"{name} must be {bounds}, not {number}")
    return number


def whole_numbers(name: str, given: object) -> list[int]:
    """A list of them, such as a crop or some colors, from text, a sequence or one number."""
    if isinstance(given, str):
        texts = re.split(r"\s*[,;]\s*|\s+", given.strip(" []()"))
        if not all(re.fullmatch(r"[-+]?[0-9]{1,9}", text) for text in texts):
            raise ParameterError(f"{name} takes whole numbers between commas, not {quoted(given)}")
        return [int(text) for text in texts]

    is_single = getattr(given, "ndim", None) == 0  # a NumPy array with no axis only seems iterable
    items = given if isinstance(given, Iterable) and not is_single else [given]
    entry = f"each entry of {name}"
    return [whole_number(entry, item, -_LARGEST_ENTRY, _LARGEST_ENTRY) for item in items]


def read_ranges(name: str, text: str) -> list[range]:
    """Such as 1-1000, or 3,5,10-20. A range includes both of its ends."""
    ranges = []
    for part in text.split(","):
        found = _RANGE.fullmatch(part.strip())
        if not found:
            raise ParameterError(f"{name} takes a list such as 1-100 or 3,5, not {quoted(text)}")
        first = int(found["first"])
        last = int(found["last"] or first)
        if last < first:
            raise ParameterError(f"{name} has the range {quoted(part)}, which runs backwards")
        ranges.append(range(first, last + 1))
    return ranges


def ranges_text(numbers: Sequence[int]) -> str:
    """Rising numbers, as `read_ranges` takes them."""
    members = set(numbers)
    firsts = [number for number in numbers if number - 1 not in members]
    lasts = [number for number in numbers if number + 1 not in members]
    return ",".join(
        str(first) if first == last else f"{first}-{last}"
        for first, last in zip(firsts, lasts, strict=True)
    )


def bracketed_rows(text: str) -> list[tuple[int, str]]:
    """A matrix's rows without their brackets, each with the number of the line where it starts.

    In [[1, 2], [3, 4]] or {{1, 2}, {3, 4}} a bracket ends a row, and a line break does not.
    In [1 2; 3 4], with or without its brackets, a semicolon or a line break ends a row.
    """
    text = text.replace("{", "[").replace("}", "]")
    rows = []
    line = 1
    for piece in text.rstrip().removesuffix(")").split("]"):
        row = _OPENING.sub("", piece, count=1)
        opening = piece[: len(piece) - len(row)]
        if opening.count("[") > 2:
            raise ParameterError("the brackets are three deep, but a matrix is a list of rows")
        if row:
            rows.append((line + opening.count("\n"), row))
        line += piece.count("\n")

    if len(rows) == 1:
        first_line, whole = rows[0]
        is_nested = text.count("[") > 1
        lines = [whole] if is_nested else whole.split("\n")
        rows = [(n, part) for n, each in enumerate(lines, first_line) for part in each.split(";")]
    return [(line, row.replace("\n", " ").strip()) for line, row in rows if row.strip()]


def parse_number(name: str, value: object) -> Extended:
    """Read 0.2, 1/5, 1e4 or inf. A float stands for its shortest decimal: 0.2 is exactly 1/5."""
    # Sage's rationals have a method in place of the attribute, and are read by their text.
    if isinstance(value, Rational) and not callable(value.numerator):
        number = Fraction(int(value.numerator), int(value.denominator))
    else:
        text = str(value).strip().lower()
        text = text.replace("\N{MINUS SIGN}", "-")
        text = text.replace("*^", "e")  # Mathematica writes 1.*^-5
        text = text.replace("//", "/")  # Julia writes 1//2
        if "d" in text:
            text = _FORTRAN_EXPONENT.sub("e", text)
        if text.removeprefix("+") in _INFINITY:
            return math.inf
        number = _quotient(name, text, value)
    if max(abs(number.numerator), number.denominator).bit_length() > _LONGEST_SAFE_BITS:
        _check_storable(name, number)
    return number


def nearest_doubles(entries: NDArray[Any]) -> NDArray[np.float64]:
    """`parse_number` for many entries, rounded. It is NaN where that fails, or gives a false 0."""
    if set(map(type, entries.flat)) <= {str, int, float, np.float64}:
        with suppress(ValueError, OverflowError):  # a fraction, or a fault
            doubles = entries.astype("<f8", order="C")
            if all(_nearest_double(zero) == 0 for zero in set(entries[doubles == 0].tolist())):
                return doubles

    of_text = cache(_nearest_double)  # a large table tends to have few different texts
    each = (
        of_text(entry) if isinstance(entry, str) else _nearest_double(entry)
        for entry in entries.flat
    )
    return np.fromiter(each, "<f8", entries.size).reshape(entries.shape)


def _nearest_double(entry: object) -> float:
    try:
        number = parse_number("", entry)
        nearest = float(number)
    except (ParameterError, OverflowError):
        return math.nan
    return math.nan if nearest == 0 != number else nearest


def _quotient(name: str, text: str, typed: object) -> Fraction:
    """A decimal, or two with a slash between them. `typed` is what a message shows."""
    dividend, slash, divisor = text.partition("/")
    number = _decimal(name, dividend.strip(), typed)
    if not slash:
        return number
    try:
        return number / _decimal(name, divisor.strip(), typed)
    except ZeroDivisionError:
        raise ParameterError(f"{name} = {quoted(typed)} divides by zero") from None


def _decimal(name: str, text: str, typed: object) -> Fraction:
    _check_decimal(name, text, typed)
    return Fraction(*Decimal(text).as_integer_ratio())  # which is faster than Fraction(text)


def _check_decimal(name: str, text: str, typed: object) -> None:
    if len(text) > _LONGEST_DECIMAL:
        raise ParameterError(f"{name} has more than {limits.DIGITS} digits")
    match = _DECIMAL.fullmatch(text)
    if not match:
        with_point = text.replace(",", ".")
        if _DECIMAL.fullmatch(with_point):
            raise ParameterError(
                f"{name} = {quoted(typed)} has a comma, "
                f"but the decimal mark is a point: {with_point}"
            )
        raise ParameterError(f"{name} must be a number like 0.2, 1/5 or 1e4, not {quoted(typed)}")
    if abs(int(match["exponent"] or 0)) > limits.EXPONENT:
        raise ParameterError(
            f"{name} = {quoted(typed)} has an exponent past the limit of {limits.EXPONENT}"
        )


def _check_storable(name: str, number: Fraction) -> None:
    """Whatever is accepted must survive being stored as text."""
    magnitude = math.log10(abs(number.numerator)) - math.log10(number.denominator)
    if abs(magnitude) > limits.EXPONENT + 1:
        raise ParameterError(f"{name} has an exponent past the limit of {limits.EXPONENT}")
    for part in number_text(number).split("/"):
        _check_decimal(name, part, part)


def number_text(number: Extended) -> str:
    """Text that reads back as exactly this number: a decimal if there is one, else a fraction."""
    if isinstance(number, float):
        return "inf" if number == math.inf else number_text(Fraction(str(number)))
    numerator, denominator = number.as_integer_ratio()

    # A decimal ends if the denominator is 2^twos 5^fives.
    lowest_bit = denominator & -denominator
    twos = lowest_bit.bit_length() - 1
    odd_part = denominator >> twos
    fives = round(math.log(odd_part, 5))
    if odd_part != _power(5, fives):
        return f"{_decimal_text(numerator, 0)}/{_decimal_text(denominator, 0)}"
    places = max(twos, fives)
    return _decimal_text(numerator * 2 ** (places - twos) * 5 ** (places - fives), -places)


def _decimal_text(whole: int, exponent: int) -> str:
    """The shortest text of whole * 10^exponent."""
    if whole == 0:
        return "0"
    # Turning an int into digits takes quadratic time. So first divide out the zeros that a number
    # such as 7e9000 must have at its end, if it is within the limit on digits.
    zeros = int(math.log10(abs(whole))) - _LONGEST_DECIMAL
    if zeros > 0:
        quotient, remainder = divmod(whole, _power(10, zeros))
        if remainder == 0:
            whole = quotient
            exponent += zeros

    padded = str(Decimal(whole))  # str(whole) refuses more than 4300 digits
    digits = padded.rstrip("0")
    exponent += len(padded) - len(digits)
    exact = Decimal(f"{digits}e{exponent}")
    notation = "f" if exact.adjusted() in _PLAIN_EXPONENTS else "e"
    return format(exact, notation).replace("e+", "e")


@lru_cache(maxsize=256)
def _power(base: int, exponent: int) -> int:
    """Kept, since the weights of one list tend to have few different exponents."""
    return int(base**exponent)


def number_json(number: Extended) -> int | float | str:
    """A JSON number if that loses nothing, else text such as "1/3" or "inf"."""
    text = number_text(number)
    if text.isdigit() and number < _EXACT_IN_JSON:
        return int(text)
    if "/" in text:
        return text
    nearest = float(text)
    if math.isfinite(nearest) and Decimal(repr(nearest)) == Decimal(text):
        return nearest
    return text


# Exact results, which may be far longer than any number that is typed


def bits(value: Fraction) -> float:
    """Of the longer of its numerator and denominator."""
    return math.log2(max(value.numerator, value.denominator))


def is_past_the_digits(logarithm: float) -> bool:
    """Whether a number with this natural logarithm cannot be within `limits.EXACT_DIGITS`."""
    return abs(logarithm) > limits.EXACT_DIGITS * math.log(10)


def short_product(powers: Iterable[tuple[Fraction, int]]) -> Fraction | None:
    """The product of each base to its exponent, or None if it is past `limits.EXACT_DIGITS`."""
    product = bounded_product(powers, Fraction(1))
    return product if product is not None and bits(product) <= _EXACT_BITS else None


def bounded_product(powers: Iterable[tuple[Fraction, int]], start: Fraction) -> Fraction | None:
    """None as soon as it is so long that we no longer expect it to cancel down to the limit."""
    product = start
    for base, exponent in powers:
        if bits(product) + exponent * bits(base) > _WORKING_BITS:
            return None
        product *= base**exponent
    return product
