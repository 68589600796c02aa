"""What a schema says of a message, as a tree: ours, or any of Banco Central's that a user has."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from importlib.resources import files
from pathlib import Path, PurePosixPath
from typing import Any

from lxml import etree

from gateway.errors import Unusable
from schemas.catalogue import SCHEMAS
from schemas.schema_set import MAX_XSD_BYTES

CODE = re.compile(r"[A-Z]{3}[0-9]{4}(?:E|R[123])?")
_FILE = re.compile(r"([A-Z]{3}[0-9]{4}E?)\.XSD")
_MOST_LEVELS = 20


@dataclass(slots=True)
class Shape:
    tag: str
    least: int
    most: int | None  # None for no limit.
    meaning: str
    fixed: str | None = None
    value_type: Any = None  # xmlschema's simple type, unless it is a group.
    attributes: dict[str, Any] = field(default_factory=dict)
    children: dict[str, "Shape"] = field(default_factory=dict)
    is_choice: bool = False


class Schema:
    def __init__(self, place: str, content: bytes) -> None:
        self._place = place
        try:
            root = etree.fromstring(content, etree.XMLParser(resolve_entities=False))
            if root.xpath("*[@schemaLocation]"):
                raise Unusable(f"{place} refers to other files, which catalogue schemas never do")
            self.judge = etree.XMLSchema(root)
        except (etree.XMLSyntaxError, etree.XMLSchemaParseError) as error:
            raise Unusable(f"{place} is not a usable XSD: {error}") from None
        self.namespace = root.get("targetNamespace", "")
        self._content = content
        self._shape: Shape | None = None

    @property
    def shape(self) -> Shape:
        """DOC's. Slow to make, and not needed to find that a message is valid."""
        if self._shape is None:
            import xmlschema

            try:
                schema = xmlschema.XMLSchema(io.BytesIO(self._content), allow="none")
                self._shape = _shape(schema.elements["DOC"], 0)
            except (xmlschema.XMLSchemaException, KeyError) as error:
                raise Unusable(f"{self._place} is not a catalogue schema: {error}") from None
        return self._shape


class Catalogue:
    """`official` is a folder or zip of Banco Central's XSDs. Ours fill in for any that it lacks."""

    def __init__(self, official: Path | None = None) -> None:
        self.official = official
        self._sources = _index(official) if official else {}
        self._schemas: dict[str, Schema] = {}

    def schema(self, code: str) -> Schema | None:
        """The one that holds a message. An E form has its own."""
        name = code if code.endswith("E") else code[:7]
        if name not in self._schemas:
            if name in self._sources:
                self._schemas[name] = Schema(*_read(self._sources[name]))
            elif name in SCHEMAS:
                source = files("schemas").joinpath("xsd", f"{name}.xsd")
                self._schemas[name] = Schema(source.name, source.read_bytes())
        return self._schemas.get(name)

    def has_official(self, name: str) -> bool:
        return name in self._sources

    def lack(self, code: str) -> str:
        if self.official:
            return f"neither {self.official} nor we have a schema for {code}"
        return f"we have no schema for {code}; give Banco Central's with --schemas"


def restrictions(kind: Any) -> tuple[Any, dict[str, Any]]:
    """A simple type's built-in base, and the facets in force on it, by name."""
    facets: dict[str, Any] = {}
    base = kind
    while not (base.name or "").startswith("{http://www.w3.org/") and base.base_type is not None:
        facets = {tag.rpartition("}")[2]: x for tag, x in base.facets.items() if tag} | facets
        base = base.base_type
    return base, facets


_Source = tuple[str, Callable[[], bytes]]


def _index(path: Path) -> dict[str, list[_Source]]:
    found: dict[str, list[_Source]] = {}
    try:
        if path.is_dir():
            sources = [(str(file), partial(_file, file)) for file in sorted(path.rglob("*"))]
        else:
            with zipfile.ZipFile(path) as archive:
                sources = [(f"{path}/{x}", partial(_member, path, x)) for x in archive.namelist()]
    except zipfile.BadZipFile:
        raise Unusable(f"{path} is neither a folder nor a readable zip file") from None
    except OSError as error:
        raise Unusable(f"{path}: cannot read the schemas: {error.strerror}") from None
    for place, read in sources:
        if named := _FILE.fullmatch(PurePosixPath(place.replace("\\", "/")).name.upper()):
            found.setdefault(named[1], []).append((place, read))
    if not found:
        raise Unusable(f"{path} holds no catalogue schema, such as CAM0006.XSD")
    return found


def _file(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(MAX_XSD_BYTES + 1)


def _member(path: Path, name: str) -> bytes:
    with zipfile.ZipFile(path) as archive, archive.open(name) as stream:
        return stream.read(MAX_XSD_BYTES + 1)


def _read(sources: list[_Source]) -> tuple[str, bytes]:
    place = sources[0][0]
    try:
        contents = {read(): where for where, read in sources}
    except (OSError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise Unusable(f"{place}: cannot read it: {error}") from None
    if len(contents) > 1:
        places = " and ".join(contents.values())
        raise Unusable(f"{places} differ; point at one version of the catalogue")
    [content] = contents
    if len(content) > MAX_XSD_BYTES:
        raise Unusable(f"{place} is larger than {MAX_XSD_BYTES // 2**20} MB")
    return place, content


def _shape(element: Any, level: int) -> Shape:
    if level > _MOST_LEVELS:
        raise KeyError("its groups hold themselves")
    kind = element.type
    shape = Shape(
        element.local_name, element.min_occurs, element.max_occurs, _meaning(element), element.fixed
    )
    if kind.is_simple():
        shape.value_type = kind
        return shape
    shape.attributes = {name: attribute.type for name, attribute in kind.attributes.items() if name}
    if kind.has_simple_content():
        shape.value_type = kind.content
        return shape
    shape.is_choice = kind.content.model == "choice"
    for child in kind.content.iter_elements():
        if child.local_name:
            shape.children[child.local_name] = made = _shape(child, level + 1)
            if child.parent is not kind.content:  # In a nested choice, which lxml is left to judge.
                made.least = 0
    return shape


def _meaning(element: Any) -> str:
    """Banco Central's schemas nest a name and a description in the documentation."""
    notes = [
        (str(node.tag).rpartition("}")[2], " ".join(node.text.split()))
        for annotation in element.elem.findall("{*}annotation")
        for node in annotation.iter()
        if node.text and node.text.strip()
    ]
    named = dict(notes)
    return named.get("DescricaoCampo") or (notes[0][1] if notes else "")
