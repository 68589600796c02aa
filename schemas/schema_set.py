"""The XSDs in force: ours, overlaid by a user's official ones."""

import zipfile
import zlib
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path, PurePosixPath

from lxml import etree

from schemas.catalogue import SCHEMAS
from schemas.errors import SchemaSetError

MAX_XSD_BYTES = 8 * 2**20


class SchemaSet:
    def __init__(self, official: Path | None = None) -> None:
        # A user's files are compiled now, so that a bad one stops the start and not a trade.
        self._compiled = _load_official(official) if official else {}
        self.replaced = frozenset(self._compiled)

    def __getitem__(self, name: str) -> etree.XMLSchema:
        schema = self._compiled.get(name)
        if schema is None:
            source = files("schemas").joinpath("xsd", f"{name}.xsd")
            schema = self._compiled[name] = _compile(name, str(source), source.read_bytes())
        return schema


def _load_official(path: Path) -> dict[str, etree.XMLSchema]:
    found: dict[str, tuple[str, bytes]] = {}
    try:
        for name, place, content in _read_files(path):
            if len(content) > MAX_XSD_BYTES:
                raise SchemaSetError(f"{place} is larger than {MAX_XSD_BYTES // 2**20} MB")
            first_place, first = found.setdefault(name, (place, content))
            if first != content:
                raise SchemaSetError(
                    f"{first_place} and {place} differ; point at one version of the catalogue"
                )
    except zipfile.BadZipFile as error:
        raise SchemaSetError(f"{path} is neither a folder nor a readable zip file") from error
    except (OSError, RuntimeError, zlib.error) as error:
        raise SchemaSetError(f"cannot read {path}: {error}") from error
    if not found:
        raise SchemaSetError(f"{path} holds none of the schemas that we use, such as CAM0006.XSD")
    return {name: _compile(name, *source) for name, source in found.items()}


def _read_files(path: Path) -> Iterator[tuple[str, str, bytes]]:
    if path.is_dir():
        for file in sorted(path.rglob("*")):
            if name := _schema_name(file.name):
                with file.open("rb") as stream:
                    yield name, str(file), stream.read(MAX_XSD_BYTES + 1)
        return
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            if name := _schema_name(PurePosixPath(member.replace("\\", "/")).name):
                with archive.open(member) as packed:
                    yield name, f"{path}/{member}", packed.read(MAX_XSD_BYTES + 1)


def _schema_name(file_name: str) -> str | None:
    stem, _, extension = file_name.upper().partition(".")
    return stem if extension == "XSD" and stem in SCHEMAS else None


def _compile(name: str, place: str, content: bytes) -> etree.XMLSchema:
    try:
        root = etree.fromstring(content, etree.XMLParser(resolve_entities=False, no_network=True))
        if root.get("targetNamespace") != (namespace := SCHEMAS[name][0].namespace):
            raise SchemaSetError(f"{place} does not describe the namespace {namespace}")
        return etree.XMLSchema(root)
    except (etree.XMLSyntaxError, etree.XMLSchemaParseError) as error:
        raise SchemaSetError(f"{place} is not a usable XSD: {error}") from error
