"""Comparing another version of the catalogue with ours."""

from pathlib import Path
from typing import Annotated

import typer

from gateway.errors import Unusable
from gateway.terminal.options import Json
from gateway.terminal.output import print_json, say


def compare_schemas(
    schemas: Annotated[Path, typer.Argument(metavar="ZIP", help="Or a folder of XSDs.")],
    as_json: Json = False,
) -> None:
    """List what Banco Central's XSDs change in the messages that we use. Status 1 if anything."""
    from gateway.messages.shapes import Catalogue
    from gateway.messages.versions import changes
    from schemas.catalogue import SCHEMAS, VERSION

    theirs = Catalogue(schemas)
    missing = [name for name in SCHEMAS if not theirs.has_official(name)]
    if not (compared := len(SCHEMAS) - len(missing)):
        raise Unusable(f"{schemas} holds none of the schemas that we use, such as CAM0006.XSD")
    found = list(changes(theirs))
    if as_json:
        listed = [change._asdict() for change in found]
        print_json({"ours": VERSION, "compared": compared, "changes": listed, "missing": missing})
    else:
        for schema, path, what, old, new in found:
            values = (
                old or new
                if what in ("added", "removed")
                else f"{old or 'none'} -> {new or 'none'}"
            )
            say(f"{schema} {path}: {what} {values}")
        if missing:
            say(f"Not in {schemas}, so withdrawn or left out: {', '.join(missing)}", "yellow")
        changed = len({change.schema for change in found})
        say(f"{compared} compared with our {VERSION}: {changed} changed, {len(missing)} missing")
    raise typer.Exit(1 if found or missing else 0)
