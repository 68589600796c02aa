"""What every `risk` command shares: options that direct the reader, and its last warnings."""

from collections.abc import Sequence
from typing import Any

import typer
from typer.main import get_command

from gateway.errors import Unusable
from gateway.terminal.sections import Sections


class Calculators(Sections):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        shared = _reader_options()
        for command in self.commands.values():
            own = [option for option in command.params if option.name != "decimal_mark"]
            if len(own) < len(command.params):
                command.params = own + shared

    def invoke(self, ctx: Any) -> Any:
        from gateway.tables.reading import reading

        with reading() as state:
            try:
                result = super().invoke(ctx)
            except typer.Exit:
                state.finish()
                raise
            state.finish()
            return result


def _reader_options() -> list[Any]:
    """Their callbacks tell the reader, so no command has to pass them on."""

    def option(flag: str, metavar: str, callback: Any, purpose: str) -> Any:
        text = f"{purpose} May be repeated."
        return typer.Option(None, flag, metavar=metavar, callback=callback, help=text)

    mapped = option("--column", "NAME=HEADING", _map_columns, "Read a column by your own heading.")
    skipped = option("--skip-column", "HEADING", _skip_columns, "Leave a column out.")
    purpose = "For files that leave it in doubt, or for one table."
    marks = option("--decimal-mark", "[TABLE=]point|comma", _decimal_marks, purpose)
    holder = typer.Typer(add_completion=False)

    @holder.command()
    def declare(
        decimal_mark: list[str] = marks,
        column: list[str] = mapped,
        skip_column: list[str] = skipped,
    ) -> None: ...

    options = list(get_command(holder).params)
    for each in options:
        each.expose_value = each.name == "decimal_mark"
    return options


def _decimal_marks(texts: Sequence[str] | None) -> str | None:
    """The mark for all files, which the command gets. Those for one table go to the reader."""
    from gateway.tables.reading import current

    marks, general = {"point": ".", "comma": ",", ".": ".", ",": ","}, None
    for text in texts or ():
        table, _, word = text.rpartition("=")
        if word not in marks:
            raise Unusable("--decimal-mark: must be point or comma, or like positions=comma")
        if table:
            current().marks[table] = marks[word]
        else:
            general = marks[word]
    return general


def _map_columns(texts: Sequence[str] | None) -> None:
    from gateway.tables.reading import current

    for text in texts or ():
        name, _, heading = text.partition("=")
        if not (name.strip() and heading.strip()):
            raise Unusable(f"--column: write it like account=Carteira, not {text[:40]!r}")
        current().columns.append((name, heading))


def _skip_columns(headings: Sequence[str] | None) -> None:
    from gateway.tables.reading import current
    from gateway.tables.vocabulary import folded

    current().skipped.update(map(folded, headings or ()))
