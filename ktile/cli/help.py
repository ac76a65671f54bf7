"""The layout of --help: a command's many options, in sections by purpose."""

from typing import Self

import click

# An option that is not named here is the command's own, and comes first.
_OWN_SECTION = "Options"
_SECTIONS = {
    "The model": "--rank --colors --t --b --c --weights --domino-weights",
    "The samples": "--seed --seeds --samples --from",
    "Output": "--output --format --json --quiet",
    "What is shown": "--view --paths --show --crop --rotate --curve",
    "Paint": "--palette --outlines --transparent",
    "Size and text": "--size --width --font-size --caption --legend --axes --titles",
    "Speed": "--threads --jobs --scheduler --backend",
}
_SECTION_OF = {flag: section for section, flags in _SECTIONS.items() for flag in flags.split()}
_MOST_IN_ONE_LIST = 9  # so few options are quicker to read without headings


class SectionedCommand(click.Command):
    @classmethod
    def like(cls, command: click.Command) -> Self:
        return cls(
            command.name, callback=command.callback, params=command.params, help=command.help
        )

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
