"""The `ktile` command, which loads a subcommand's module only when it is asked for."""

from importlib import import_module

import click

from ktile.cli.help import SectionedCommand
from ktile.version import VERSION

# Each is the function `command` of the module with its name.
_COMMANDS_BY_PURPOSE = {
    "One tiling": ("sample", "render", "animate"),
    "Many samples": ("stats", "measure", "merge", "plot"),
    "Any file": ("info", "export"),
    "The theory": ("shape", "exact", "llt", "verify"),
}
COMMANDS = tuple(name for names in _COMMANDS_BY_PURPOSE.values() for name in names)
_LONGEST_SUMMARY = 90  # characters; a longer first sentence is cut


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            ctx.fail(f"no command {cmd_name!r}; the commands are {', '.join(COMMANDS)}")
        return SectionedCommand.like(import_module(f"ktile.cli.{cmd_name}").command)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, COMMANDS))
        for purpose, names in _COMMANDS_BY_PURPOSE.items():
            rows = []
            for name in names:
                summary = self.get_command(ctx, name).get_short_help_str(_LONGEST_SUMMARY)
                rows.append((name.ljust(width), summary))
            with formatter.section(purpose):
                formatter.write_dl(rows)


def _show_version(context: click.Context, _: click.Parameter, asked: bool) -> None:
    if asked and not context.resilient_parsing:  # which completes a word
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
