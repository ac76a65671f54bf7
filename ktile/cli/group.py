"""The `ktile` command: it loads a subcommand only when asked for, and lays out its --help."""

import sys
from importlib import import_module
from typing import Self

import click

from ktile.cli.arguments import as_meant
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

# An option that is not named here is the command's own, and comes first.
_OWN_SECTION = "Options"
_SECTIONS = {
    "The model": "--rank --colors --t --b --c --weights --volume --domino-weights",
    "The samples": "--seed --seeds --samples --from",
    "Output": "--output --format --json --quiet",
    "What is shown": "--view --paths --show --crop --rotate --curve",
    "Paint": "--palette --outlines --transparent",
    "Size and text": "--size --width --font-size --caption --legend --axes --titles",
    "Speed": "--threads --jobs --scheduler --backend",
}
_SECTION_OF = {flag: section for section, flags in _SECTIONS.items() for flag in flags.split()}
_MOST_IN_ONE_LIST = 9  # so few options are quicker to read without headings


class _Subcommand(click.Command):
    """It reads its arguments as they are meant, and its --help has headings."""

    @classmethod
    def like(cls, command: click.Command) -> Self:
        return cls(
            command.name, callback=command.callback, params=command.params, help=command.help
        )

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        wildcards = sys.platform == "win32" and not ctx.resilient_parsing  # which completes a word
        return super().parse_args(ctx, as_meant(self, args, wildcards=wildcards))

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if len(self.params) <= _MOST_IN_ONE_LIST:
            super().format_options(ctx, formatter)
            return
        sections: dict[str, list[tuple[str, str]]] = {
            name: [] for name in (_OWN_SECTION, *_SECTIONS)
        }
        for option in self.params:  # which leave out --help itself
            if isinstance(option, click.Option) and (row := option.get_help_record(ctx)):
                sections[_SECTION_OF.get(option.opts[0], _OWN_SECTION)].append(row)
        for name, rows in sections.items():
            if rows:
                with formatter.section(name):
                    formatter.write_dl(rows)


class _Commands(click.Group):
    """The subcommands, listed by purpose."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            ctx.fail(f"no command {cmd_name!r}; the commands are {', '.join(COMMANDS)}")
        return _Subcommand.like(import_module(f"ktile.cli.commands.{cmd_name}").command)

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
