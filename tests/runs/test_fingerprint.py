"""What a function's fingerprint sees, and what it must not."""

import linecache
import sys
from itertools import count
from types import ModuleType

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ktile
from ktile.runs.fingerprint import fingerprint

_numbers = count()


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Run a text as a new file, as a notebook's cell or without any source. Returns its `f`."""

    def run(text, how="file"):
        name = f"study_{next(_numbers)}"
        module = ModuleType(name)
        monkeypatch.setitem(sys.modules, name, module)
        file = f"<{name}>"
        if how == "file":
            file = module.__file__ = str(tmp_path / f"{name}.py")
            (tmp_path / f"{name}.py").write_text(text)
        elif how == "cell":
            monkeypatch.setitem(linecache.cache, file, (0, None, text.splitlines(True), file))
        exec(compile(text, file, "exec"), vars(module))
        return module.f

    return run


# In each, f(0) depends on the number at @.
CHANGES = [
    "def f(t): return t + @",
    "f = lambda t: t + @",
    "g, f, h = (lambda t: 1), (lambda t: t + @), (lambda t: 3)",
    "f = (lambda a: lambda t: t + a)(@)",
    "def f(t, level=@): return level",
    "def f(t, *, level=@): return level",
    "LEVEL = @\ndef f(t): return [LEVEL for _ in 'a']",
    "_level_ = @\ndef f(t): return _level_",
    "class F: _level_ = @\ndef f(t): return F._level_",
    "LEVEL = 18 + (@ - 17) * 1e-14\ndef f(t): return LEVEL",
    "def g(n): return g(n - 1) if n else @\ndef f(t): return g(2)",
    "def f(t): return f.level\nf.level = @",
    "from functools import partial\nf = partial(lambda t, level: level, level=@)",
    "from functools import *\nf = update_wrapper(partial(max, @), max)",
    "import functools as u\nclass F: g = u.cache(lambda s, t: s.a)\no = F()\no.a = @\nf = o.g",
    "import types\nW = types.MappingProxyType({'a': @})\ndef f(t): return W['a']",
    "W = {'a': @}.values()\ndef f(t): return sum(W)",
    "from functools import cache\ng = cache(lambda: @)\nf = cache(lambda t: g())",
    "from functools import singledispatch\nf = singledispatch(lambda t: @)",
    "import numpy as np\nf = np.vectorize(lambda t: @)",
    "import numpy as np\nf = np.frompyfunc(lambda t: @, 1, 1)",
    "class F: __contains__ = lambda _, t: t + 17 < @\nf = lambda t: t in F()",
    "d = lambda g: lambda s: g(s)\nclass F: __len__ = d(lambda _: @)\nf = lambda t: len(F())",
    "import operator\nf = operator.methodcaller('__add__', @)",
    "import numpy as np\nW = np.ones(9999)\nW[5000] = @\ndef f(t): return W.sum()",
    "import numpy as np\nW = np.ma.masked_less([17, 18], @)\ndef f(t): return W.sum()",
    "from fractions import Fraction\nW = {'a': [{Fraction(1, @)}]}\ndef f(t): return repr(W)",
    "W = {'a': @, 'b': 35 - @}\ndef f(t): return W['a'] - W['b']",
    "from argparse import Namespace\nW = Namespace(a=@)\ndef f(t): return vars(W)",
    "from math import sin as g17, cos as g18\ng = g@\ndef f(t): return g(t)",
    "class F:\n def __call__(self, t): return self.a\nf = F()\nf.a = @",
    "class F:\n __slots__ = 'a'\n def __call__(self, t): return self.a\nf = F()\nf.a = @",
    "class F:\n def __init__(self): self.a = @\ndef f(t): return F().a",
    "class A:\n g = property(lambda _: @)\nclass B(A):\n def f(s, t): return s.g\nf = B().f",
    "class F:\n _a = @\n g = classmethod(lambda cls, t: cls._a)\nf = F.g",
    "import dataclasses as d\nP = d.make_dataclass('P', [('a', int, @)])\nf = lambda t: P().a",
    "from functools import *\nclass F: a = cached_property(lambda _: @)\nf = lambda t, o=F(): o.a",
    "import typing\nclass P(typing.NamedTuple):\n a: int = @\nf = lambda t: P().a",
    "import enum\nclass E(enum.Enum):\n A = @\nf = lambda t: E.A.value",
    "import types\nm = types.ModuleType('m')\nm.g = lambda: @\nf = lambda t: m.g()",
]


@pytest.mark.parametrize("how", ["file", "cell", "nowhere"])
def test_it_changes_with_the_values_and_only_then(load, how):
    for text in CHANGES:
        first, again, other = (load(text.replace("@", n), how) for n in ("18", "18", "17"))
        assert first(0) == again(0) != other(0), text
        assert fingerprint(first) == fingerprint(again) != fingerprint(other), text


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("def f(t): return t+1", "\n# Why.\ndef f(t: int) -> int:\n  'What.'\n  return (t + 1)"),
        ("def f(t): return 1\ndef g(): pass", "UNUSED = 5\ndef f(t): return 1"),
        ("A = {'a': 1, 'seed': 1}\nf = lambda t: A['a']", "A = {'a': 1}\nf = lambda t: A['a']"),
        ("seed = 1\nf = lambda t: t.seed", "seed = 2\nf = lambda t: t.seed"),
        ("A = 0.3\nf = lambda t: A", "A = 0.1 + 0.2\nf = lambda t: A"),
        ("A = {0, 8}\nf = lambda t: t in A", "A = {8, 0}\nf = lambda t: t in A"),
        (
            "import argparse\nA = argparse.Namespace(level=3, seed=1)\nf = lambda t: A.level",
            "import argparse\nA = argparse.Namespace(level=3, seed=2)\nf = lambda t: A.level",
        ),
        ("import numpy as np\nA = np.random.default_rng()\nf = lambda t: A.random()",) * 2,
        ("import threading\nA = threading.Lock()\nf = lambda t: A.locked()",) * 2,
    ],
)
def test_what_has_no_bearing_on_the_values_does_not_count(load, one, other):
    assert fingerprint(load(one)) == fingerprint(load(other, "cell")) is not None


@pytest.mark.parametrize("opened", ["np.load({npz!r})", "np.load({npy!r}, mmap_mode='r')[@ - 17]"])
def test_it_sees_into_an_open_file_of_arrays(load, tmp_path, opened):
    npz, npy = str(tmp_path / "at_@.npz"), str(tmp_path / "rows.npy")
    for level in "17", "18":
        np.savez(npz.replace("@", level), level=int(level))
    np.save(npy, [[17], [18]])
    text = f"import numpy as np\nW = {opened.format(npz=npz, npy=npy)}\nf = lambda t: W"
    first, again, other = (fingerprint(load(text.replace("@", n))) for n in ("18", "18", "17"))
    assert first == again != other


def test_it_is_that_of_the_code_that_runs_although_the_file_was_edited(load):
    stale = load("def f(t): return t >= 18")
    with open(stale.__code__.co_filename, "w") as file:
        file.write("def f(t): return t >= 17")
    assert fingerprint(stale) != fingerprint(load("def f(t): return t >= 17"))


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.text(max_size=2) | st.binary(max_size=2),
    lambda inner: st.lists(inner) | st.tuples(inner) | st.dictionaries(st.text(max_size=1), inner),
    max_leaves=4,
)


@given(VALUES, VALUES)
def test_enclosed_values_count_exactly(one, other):
    first, second = (fingerprint(lambda _, value=value: value) for value in (one, other))
    assert (first == second) == (repr(one) == repr(other))


def test_an_array_counts_by_its_entries_and_not_by_their_order_in_memory():
    array = np.arange(6.0).reshape(2, 3)
    arrays = array, np.asfortranarray(array), array.reshape(3, 2)
    plain, fortran, reshaped = (fingerprint(lambda _, a=each: a) for each in arrays)
    assert plain == fortran != reshaped


def test_reading_a_tiling_or_a_limit_shape_does_not_change_it():
    tiling = ktile.sample(4, 2, seed=1)
    shape = ktile.limit_shape(2, 0.5)

    def compare(_):
        return tiling.interactions(), tiling.heights(), shape.height(0, 0), shape.cusps

    before = fingerprint(compare)
    compare(None)
    assert fingerprint(compare) == before is not None


def test_objects_that_are_too_deep_give_none():
    nested = []
    for _ in range(sys.getrecursionlimit()):
        nested = [nested]
    assert fingerprint(lambda _: nested) is None


STUDY = """
import dataclasses, enum, functools, math, typing
from fractions import Fraction
import numpy as np

POLES = {"N", "S", "E", "W"}
WEIGHTS = np.arange(4) / 3

class Side(enum.Enum):
    LEFT = -1

class Box(typing.NamedTuple):
    size: int = 2

@dataclasses.dataclass(frozen=True)
class Tail:
    level: Fraction
    def __call__(self, tiling, box=Box()):
        squares = [scaled(n) for n in range(box.size) if f"{n:2}" not in POLES]
        return tiling.interactions() + Side.LEFT.value * np.sum(squares) >= self.level

@functools.cache
def scaled(n):
    return max(WEIGHTS[:3], key=lambda weight: math.sin(n * weight))

f = functools.partial(Tail(Fraction(35, 2)))
"""


def test_it_is_the_same_in_every_release_and_every_python(load):
    """Stored runs have it. This one was seen under Python 3.11, 3.12 and 3.14."""
    assert fingerprint(load(STUDY)) == "e94a94142b4ff446688ce9aa7eb1516c"
