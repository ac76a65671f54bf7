"""Print docs/commands.md, from the commands' own --help."""

import click

from ktile.cli.group import COMMANDS, ktile


def reference() -> str:
    root = click.Context(ktile, info_name="ktile", terminal_width=100, **ktile.context_settings)
    parts = ["# Commands\n\nThis page is made from `--help` by `make docs`.", _fenced(root)]
    for name in COMMANDS:
        command = ktile.get_command(root, name)
        assert command
        parts += [f"## ktile {name}", _fenced(click.Context(command, root, info_name=name))]
    return "\n\n".join(parts)


def _fenced(context: click.Context) -> str:
    return f"```text\n{context.get_help()}\n```"


if __name__ == "__main__":
    print(reference())
