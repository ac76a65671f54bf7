"""Several runs side by side: in one table, or one field of each in series by the rank.

A *field* is a number that each sample has. Its name is that of its column in `ktile export`.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations, islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ktile.diamond import Floats, Ints
from ktile.errors import FileError, ParameterError, quoted
from ktile.files.exports.formats import is_formula
from ktile.phrases import plural
from ktile.runs.plan import Plan, Run, Tally, shared_samples
from ktile.runs.values import unused_name

_ALWAYS_IN_TABLE = ("rank", "colors", "t")
_ABSENT = {"volume": "1", "domino_weights": "none"}  # the texts that a model leaves out
_MOST_COLUMNS = 16_384  # of a spreadsheet
_MOST_NAMES_IN_MESSAGE = 12


class Member(NamedTuple):
    """What a sweep keeps of a run, whose maps may be large."""

    name: str  # of its file
    plan: Plan
    runs: tuple[Run, ...]
    seeds: Ints
    header: dict[str, Any]  # of its table
    columns: dict[str, NDArray[Any]]

    @classmethod
    def of(cls, name: str, tally: Tally[Any], colors: Sequence[int] | None = None) -> "Member":
        """With all its fields, or those of some colors."""
        header, fields = tally.plan.table(tally.arrays, colors)
        columns = dict(islice(fields, _MOST_COLUMNS + 1))
        if len(columns) > _MOST_COLUMNS:
            raise ParameterError(
                f"{name} has over {_MOST_COLUMNS:,} numbers for each sample, which are too many "
                f"columns: {tally.plan.ADVICE_ON_SIZE}"
            )
        return cls(name, tally.plan, tally.runs, tally.arrays["seeds"], header, columns)

    @classmethod
    def with_field(cls, name: str, tally: Tally[Any], field: str | None) -> "Member":
        """With one field alone. It need not be named if there is no other."""
        _, fields = tally.plan.table(tally.arrays, None)
        names = []
        columns = {}
        for each, column in fields:
            names.append(each)
            if field in (None, each):
                columns = {each: column}
            if each == field:
                break
        if not columns or (field is None and len(names) > 1):
            raise ParameterError(_choice_of_field(name, field, names))
        return cls(name, tally.plan, tally.runs, tally.arrays["seeds"], {}, columns)

    @property
    def function(self) -> str | None:
        return self.plan.settings().get("function")

    @property
    def field(self) -> str:
        [name] = self.columns
        return name

    @property
    def values(self) -> Floats:
        return self.columns[self.field].astype(float)


def _choice_of_field(name: str, field: str | None, names: Sequence[str]) -> str:
    if not names:
        return f"the values in {name} are empty arrays"
    listed = ", ".join(names[:_MOST_NAMES_IN_MESSAGE])
    if len(names) > _MOST_NAMES_IN_MESSAGE:
        listed += f", ..., {names[-1]}"
    if field is None:
        return f"{name} has {plural(len(names), 'field')}, so pick one with --field: {listed}"
    return f"{name} has no field {quoted(field)}, but {listed}"


def tables(members: Sequence[Member]) -> list[dict[str, NDArray[Any]]]:
    """Each run's rows of one table. With several runs, the first columns tell them apart."""
    parameters = _telling_parameters(members) if len(members) > 1 else {}
    own_names = {*parameters, "seed"}
    fields = dict.fromkeys(field for member in members for field in member.columns)
    names = {field: field for field in fields}
    for field in fields:  # a user's key gives way to our columns, and must not pass for a formula
        if field in own_names or is_formula(field):
            names[field] = unused_name(field, {*own_names, *fields, *names.values()})

    found = []
    for index, member in enumerate(members):
        table = {}
        for name, by_member in parameters.items():
            table[name] = np.broadcast_to(by_member[index], len(member.seeds))
        table["seed"] = member.seeds
        found.append(table | {names[field]: column for field, column in member.columns.items()})
    return found


def _telling_parameters(members: Sequence[Member]) -> dict[str, NDArray[Any]]:
    """By name, each member's value of the rank, the colors, t and whatever else differs."""
    by_member = [_parameters(member.plan) | member.plan.settings() for member in members]
    alike = defaultdict(list)
    fingerprints = defaultdict(set)  # by the function's name
    for member, texts_by_name in zip(members, by_member, strict=True):
        alike[tuple(texts_by_name.items())].append(member)
        fingerprints[member.function].add(member.plan.fingerprint)
    for group in alike.values():
        for one, other in combinations(group, 2):
            known = {one.plan.fingerprint, other.plan.fingerprint} - {None}
            if len(known) < 2:  # without a fingerprint, a function is known by its name
                _refuse_shared_samples(one, other)

    columns = {}
    for name in dict.fromkeys(name for texts in by_member for name in texts):
        texts = [each.get(name, "") for each in by_member]
        if name in _ALWAYS_IN_TABLE or len(set(texts)) > 1:
            columns[name] = _column_of(name, texts)
    if any(len(codes) > 1 for codes in fingerprints.values()):  # two functions have one name
        columns["file"] = np.array([member.name for member in members])
    return columns


def _parameters(plan: Plan) -> dict[str, str]:
    texts = plan.model.texts()
    return texts | {name: texts.get(name, absent) for name, absent in _ABSENT.items()}


def _column_of(name: str, texts: Sequence[str]) -> NDArray[Any]:
    """Numbers, unless some value is a list, a rule or a name, or floats cannot tell them apart."""
    if name in ("rank", "colors"):
        return np.array([int(text) for text in texts])
    try:
        numbers = [math.inf if text == "inf" else float(Fraction(text)) for text in texts]
    except (ValueError, ArithmeticError):
        return np.array(texts)
    return np.array(numbers if len(set(numbers)) == len(set(texts)) else texts)


def _refuse_shared_samples(one: Member, other: Member) -> None:
    shared = sum(shared_samples(run, other_run) for run in one.runs for other_run in other.runs)
    if shared:
        raise FileError(
            f"{one.name} and {other.name} share {plural(shared, 'sample')}, which would count twice"
        )


def series(members: Sequence[Member]) -> list[list[Member]]:
    """Runs with one field, in groups that differ only in the rank and the seed. By rising rank."""
    groups: list[list[Member]] = []
    for member in members:
        for group in groups:
            if not any(_difference(member, other) for other in group):
                group.append(member)
                break
        else:
            groups.append([member])
    groups = [part for group in groups for part in _by_function(group)]

    for group in groups:
        group.sort(key=lambda member: member.plan.model.rank)
        for one, other in combinations(group, 2):
            if one.plan.model.rank == other.plan.model.rank:
                _refuse_shared_samples(one, other)
    if all(group[0].plan.model.rank == group[-1].plan.model.rank for group in groups):
        message = "a scaling plot needs runs that differ only in their ranks"
        if len(groups) > 1:
            one, other = groups[1][0], groups[0][0]
            difference = _difference(one, other) or (
                "functions whose code or constants differ; give each function its own name"
            )
            message += f", but {one.name} and {other.name} have {difference}"
        raise ParameterError(message)
    return groups


def _by_function(members: list[Member]) -> list[list[Member]]:
    """Split runs by their fingerprints, unless each rank has one of its own.

    That is so for a function that uses a loop's variable `rank`, which is part of its fingerprint.
    """
    known = [member.plan for member in members if member.plan.fingerprint]
    fingerprints = {plan.fingerprint for plan in known}
    ranks = {plan.model.rank for plan in known}
    pairs = {(plan.model.rank, plan.fingerprint) for plan in known}
    if len(fingerprints) <= 1 or len(fingerprints) == len(ranks) == len(pairs):
        return [members]
    parts = defaultdict(list)
    for member in members:
        parts[member.plan.fingerprint].append(member)
    return list(parts.values())


def _difference(one: Member, other: Member) -> str:
    """The first thing but the rank that bears on the field and differs; empty if there is none."""
    if one.plan.KIND != other.plan.KIND:
        return "different kinds of run"
    mine = _parameters(one.plan)
    for name, theirs in _parameters(other.plan).items():
        if name != "rank" and mine[name] != theirs:
            return f"{name} = {quoted(mine[name])} and {quoted(theirs)}"
    return one.plan.field_difference(other.plan, one.field)
