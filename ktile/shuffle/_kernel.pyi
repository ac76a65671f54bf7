from ktile.diamond import Words
from ktile.shuffle.stream import Coins

def advance(
    instruction_set: str, rows: Words, halo: Words, below: int, rank: int, coins: Coins, /
) -> None: ...
def instruction_sets() -> tuple[str, ...]: ...
