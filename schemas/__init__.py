"""The wire: SPB message models, their XSDs and the codec."""

from schemas.codec import Codec, to_wire
from schemas.errors import InvalidMessage, SchemaSetError
from schemas.model import Document, ErrorForm, Header, Message

__all__ = [
    "Codec",
    "Document",
    "ErrorForm",
    "Header",
    "InvalidMessage",
    "Message",
    "SchemaSetError",
    "to_wire",
]
