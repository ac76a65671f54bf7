from ktile.diamond import Words
from ktile.shuffle.odds import OddsTable
from ktile.shuffle.stream import Coins

def advance(
    instruction_set: str, rows: Words, halo: Words, below: int, rank: int, coins: Coins, /
) -> None: ...
def descend(
    instruction_set: str, table: OddsTable, start: int, stop: int, rank: int, steps: int, /
) -> int | None: ...
def instruction_sets() -> tuple[str, ...]: ...
