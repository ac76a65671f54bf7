import pytest

from ktile.tiling import KTiling

_EXAMPLE = """
    ..NN..   ..NN..   ..WE..
    .NNNN.   .WENN.   .WWEE.
    WSSEWE   WWEENN   WWNNEE
    WNNEWE   WWEESS   WWSSEE
    .SSSS.   .WESS.   .WNNE.
    ..SS..   ..SS..   ..SS..
"""


@pytest.fixture
def example():
    """The 3-tiling of rank 3 that the paper draws."""
    colors = zip(*(line.split() for line in _EXAMPLE.strip().splitlines()), strict=True)
    return KTiling.from_grid([[[".NSEW".index(x) for x in row] for row in one] for one in colors])
