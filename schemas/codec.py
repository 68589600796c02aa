"""Reads and writes messages, validating against the XSDs in both directions."""

import re
from pathlib import Path

from lxml import etree

from schemas.catalogue import MESSAGES, SCHEMAS
from schemas.encoding import MAX_BODY_BYTES, from_any, from_wire, to_wire
from schemas.errors import EGEN, InvalidMessage, SchemaSetError
from schemas.model import Document, Header, Message
from schemas.other_messages import may_exist
from schemas.parsing import Parser, local_name, trim_dates
from schemas.reading import read_document, restore_cnpj_zeros
from schemas.schema_set import SchemaSet
from schemas.writing import write_document

__all__ = ["Codec", "to_wire"]

_SCHEMA_OF_ROOT = {f"{{{legs[0].namespace}}}DOC": name for name, legs in SCHEMAS.items()}
_MODEL_OF_ELEMENT = {f"{{{model.namespace}}}{model.element}": model for model in MESSAGES.values()}


class Codec:
    """Not for sharing between threads.

    `official_schemas` is a folder or zip of Banco Central's XSDs; ours fill in for any that it
    lacks. `any_encoding` accepts bodies that are not UTF-16BE.
    """

    def __init__(self, official_schemas: Path | None = None, *, any_encoding: bool = False) -> None:
        self._schemas = SchemaSet(official_schemas)
        self._parser = Parser()
        self._any_encoding = any_encoding
        self.official = self._schemas.replaced

    def decode(self, body: bytes | str, *, old_catalogue: bool = False) -> Document[Message]:
        """Read a queue's bytes, or text. Raises InvalidMessage.

        `old_catalogue` accepts CNPJs that lost their leading zeros, as version 5.04 allowed.
        """
        return read_document(*self.validated(body, old_catalogue=old_catalogue))

    def validated(
        self, body: bytes | str, *, old_catalogue: bool = False
    ) -> tuple[etree._Element, type[Message]]:
        """The first half of `decode`: a tree that fits its XSD, and the model to read it into."""
        root = self._parser.parse(self._text(body).rstrip("\0"))
        name = _SCHEMA_OF_ROOT.get(str(root.tag))
        if name is None or not self._schemas[name].validate(root):
            model = _identify(root)
            schema = self._schemas[model.schema_name]
            trim_dates(root)
            if old_catalogue:
                restore_cnpj_zeros(root, model)
            if not schema.validate(root):
                raise InvalidMessage(EGEN.FAILS_THE_XSD, _first_fault(schema))
        return root, _MODEL_OF_ELEMENT.get(str(root[1][0].tag)) or _identify(root)

    def encode(self, header: Header, message: Message, user_text: str | None = None) -> str:
        """A document's text; `to_wire` gives its bytes. Raises SchemaSetError if it is invalid."""
        xml = write_document(header, message, user_text)
        schema = self._schemas[message.schema_name]
        try:
            if schema.validate(self._parser.parse(xml)):
                return xml
            reason = _first_fault(schema)
        except InvalidMessage as fault:
            reason = fault.reason
        whose = "the official" if message.schema_name in self.official else "our"
        raise SchemaSetError(f"{message.code} does not fit {whose} schema: {reason}")

    def _text(self, body: bytes | str) -> str:
        if isinstance(body, str):
            return body.lstrip("\ufeff \t\r\n")
        if len(body) > MAX_BODY_BYTES:
            reason = f"{len(body)} bytes, over the limit of {MAX_BODY_BYTES}"
            raise InvalidMessage(EGEN.MESSAGE_TOO_LARGE, reason)
        if not body:
            raise InvalidMessage(EGEN.MALFORMED_XML, "the body is empty")
        return from_any(body) if self._any_encoding else from_wire(body)


def _identify(root: etree._Element) -> type[Message]:
    """The model that a document claims to be, or the fault that says most about why not."""
    if local_name(root) != "DOC":
        raise InvalidMessage(EGEN.MALFORMED_XML, f"the root is {local_name(root)[:40]}, not DOC")
    if root.find("{*}BCMSG") is None:
        raise InvalidMessage(EGEN.NO_BCMSG, "there is no BCMSG")
    body = root.find("{*}SISMSG/*")
    if body is None:
        raise InvalidMessage(EGEN.NO_SISMSG, "there is no SISMSG with a message in it")
    code = (body.findtext("{*}CodMsg") or "").strip() or local_name(body)
    model = MESSAGES.get(code)
    if model is None:
        if code[:7] not in SCHEMAS and may_exist(code):
            raise InvalidMessage(EGEN.NOT_OFFERED, f"{code} is not offered here")
        raise InvalidMessage(EGEN.UNKNOWN_CODE, f"unknown message code {code[:40]}")
    if root.tag != f"{{{model.namespace}}}DOC":
        raise InvalidMessage(EGEN.BAD_NAMESPACE, f"{code} belongs in {model.namespace}")
    return model


def _first_fault(schema: etree.XMLSchema) -> str:
    fault = schema.error_log[0]
    return f"line {fault.line}: " + re.sub(r"\{http://[^}]*\}", "", fault.message)[:400]
