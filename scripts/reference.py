"""Print docs/commands.md, from the commands' own --help."""

import click

from ktile.cli.group import COMMANDS, ktile

INTRODUCTION = """# Commands

This page is made from `--help` by `make docs`. A group of options that several commands share is
printed with the first of them."""


def reference() -> str:
    root = click.Context(ktile, info_name="ktile", terminal_width=100, **ktile.context_settings)
    parts = [INTRODUCTION, _fenced(root.get_help())]
    first_command: dict[str, str] = {}
    for name in COMMANDS:
        command = ktile.get_command(root, name)
        assert command
        paragraphs = []
        for paragraph in click.Context(command, root, info_name=name).get_help().split("\n\n"):
            heading, _, options = paragraph.partition("\n")
            first = first_command.setdefault(paragraph, name)
            if first != name and options.startswith("  -"):
                paragraphs.append(f"{heading} as for ktile {first}.")
            else:
                paragraphs.append(paragraph)
        parts += [f"## ktile {name}", _fenced("\n\n".join(paragraphs))]
    return "\n\n".join(parts)


def _fenced(text: str) -> str:
    return f"```text\n{text}\n```"


if __name__ == "__main__":
    print(reference())
