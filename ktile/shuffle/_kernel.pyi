from ktile.diamond import Bytes, Ints, Window, Words
from ktile.shuffle.odds import OddsTable
from ktile.shuffle.stream import Coins

def advance(
    instruction_set: str, rows: Words, halo: Words, below: int, rank: int, coins: Coins, /
) -> None: ...
def descend(
    instruction_set: str, table: OddsTable, start: int, stop: int, rank: int, steps: int, /
) -> int | None: ...
def to_planes(new: Words, old: Words, sites: int, planes: Words, /) -> None: ...
def lay_dominoes(
    planes: Words,
    rank: int,
    first_level: int,
    first_word: int,
    window: Window,
    grid: Bytes,
    with_gray: bool,
    /,
) -> None: ...
def weighted_means(
    cells: Words, down: tuple[Ints, Ints], across: tuple[Ints, Ints], pixels: Words, /
) -> None: ...
def instruction_sets() -> tuple[str, ...]: ...
