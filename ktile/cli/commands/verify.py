"""`ktile verify`: check on this machine that the engine samples the paper's law."""

from typing import Any

import click

from ktile import verify
from ktile.cli.console import print_json, progress_bar, say
from ktile.cli.options import (
    backend_option,
    build_model,
    json_option,
    model_flags,
    quiet_option,
    seed_option,
    typed_model,
)
from ktile.errors import KTileError
from ktile.shuffle.backends import choose
from ktile.shuffle.stream import settle_seed


@click.command()
@model_flags
@seed_option
@backend_option
@json_option
@quiet_option
def command(seed: int | None, backend: str, as_json: bool, quiet: bool, **flags: Any) -> None:
    """Check that the engine samples the right law.

    The paper's three dynamics must have exactly the law that enumeration gives. The engine must
    pass chi-square tests at small ranks and the product formula's test at --rank (400 unless
    given). All backends must agree with each other and with the golden hashes.

    Prints one line a check, and exits with 1 if any fails. A sound engine fails by chance in at
    most one run in 100,000. With none of the model's flags, it checks 3 colors with uneven weights,
    and both routes of domino weights. Those are tested against their exact densities.

    \b
    Examples:
      ktile verify
      ktile verify --rank 2000 --colors 4 --t 0.2 --b 2,0.5,... --seed 1
    """
    given = typed_model(flags)
    model = verify.DEFAULT
    if given:
        model = build_model({"rank": verify.DEFAULT.rank} | given)
    seed = settle_seed(seed)
    engine = choose(backend)
    with progress_bar("checking", verify.large_work(model)) as advance:
        checks = list(verify.verify(model, seed, backend, advance))
    failed = sum(not check.passed for check in checks)
    if as_json:
        run = {"seed": seed, "backend": engine.name, "passed": not failed}
        print_json(model.json() | run | {"checks": [check._asdict() for check in checks]})
    else:
        _print_checks(checks)
    if failed:
        raise KTileError(f"{failed} of {len(checks)} checks failed with --seed {seed}")
    say(f"all {len(checks)} checks passed on {engine}, with --seed {seed}")


def _print_checks(checks: list[verify.Check]) -> None:
    width = max(len(check.name) for check in checks)
    for name, measure, figure, threshold, passed in checks:
        need = f"at least {threshold:g}" if threshold else "0"
        verdict = "ok" if passed else "FAIL"
        click.echo(f"{verdict:4}  {name:{width}}  {measure} = {figure:.4g}, must be {need}")
