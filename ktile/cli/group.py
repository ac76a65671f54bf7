"""The `ktile` command, which loads a subcommand's module only when it is asked for."""

from importlib import import_module

import click

from ktile.version import VERSION

# Each is the function `command` of the module with its name.
COMMANDS = (
    "sample",
    "render",
    "animate",
    "info",
    "export",
    "stats",
    "measure",
    "merge",
    "plot",
    "shape",
    "exact",
    "llt",
    "verify",
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            ctx.fail(f"no command {cmd_name!r}; the commands are {', '.join(COMMANDS)}")
        command: click.Command = import_module(f"ktile.cli.{cmd_name}").command
        return command


def _show_version(context: click.Context, _: click.Parameter, asked: bool) -> None:
    if asked:
        from ktile.shuffle.backends import choose

        click.echo(f"ktile {VERSION}, backend {choose('auto')}")
        context.exit()


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version, the backend and its instruction set.",
)
def ktile() -> None:
    """Sample and draw interacting k-tilings of the Aztec diamond.

    \b
    Examples:
      ktile sample --rank 256 --colors 3 --t 0.2 -o out.png
      ktile sample --help
    """
