"""Print docs/commands.md, from the commands' own --help."""

import re

import click

from ktile.cli.group import COMMANDS, ktile

INTRODUCTION = """# Commands

This page is made from `--help` by `make docs`, without the examples that it also prints. An option
that several commands share is explained with the first of them."""


def reference() -> str:
    root = click.Context(ktile, info_name="ktile", terminal_width=100, **ktile.context_settings)
    parts = [INTRODUCTION, _fenced(_paragraphs(root))]
    first_command: dict[str, str] = {}  # by the words of an option, or of a whole group
    for name in COMMANDS:
        command = ktile.get_command(root, name)
        assert command
        context = click.Context(command, root, info_name=name, help_option_names=[])
        paragraphs = _paragraphs(context)
        shortened = [_without_repeats(paragraph, name, first_command) for paragraph in paragraphs]
        parts += [f"## ktile {name}", _fenced(shortened)]
    return "\n\n".join(parts)


def _paragraphs(context: click.Context) -> list[str]:
    """Those of the help, but for its examples, since the other pages have their own."""
    paragraphs = context.get_help().split("\n\n")
    return [paragraph for paragraph in paragraphs if not paragraph.startswith("  Examples:")]


def _without_repeats(paragraph: str, command: str, first_command: dict[str, str]) -> str:
    """Of the options that an earlier command has explained, only the flags are left."""
    heading, *options = re.split(r"\n(?=  -)", paragraph)
    if not options:
        return paragraph
    first = first_command.setdefault(paragraph, command)
    if first != command:
        return f"{heading} as for ktile {first}."

    lines = [heading]
    shared_flags: dict[str, list[str]] = {}
    for option in options:
        # Each group breaks its lines in other places.
        first = first_command.setdefault("".join(option.split()), command)
        if first == command:
            lines.append(option)
        else:
            long_flag = re.findall(r"--[\w-]+", option)[0]
            shared_flags.setdefault(first, []).append(long_flag)
    for first, flags in shared_flags.items():
        lines.append(f"  {', '.join(flags)}: as for ktile {first}.")
    return "\n".join(lines)


def _fenced(paragraphs: list[str]) -> str:
    text = "\n\n".join(paragraphs)
    return f"```text\n{text}\n```"


if __name__ == "__main__":
    print(reference())
