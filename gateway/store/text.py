"""Text that any database can keep. One odd character from a sender must not fail every commit."""

import sqlalchemy as sa

_ESCAPE = "\uffff"  # Unicode keeps it for a program's own use.


def storable(text: str) -> str:
    """Without lone surrogates, which UTF-8 cannot spell."""
    return text if text.isascii() else text.encode("utf-8", "replace").decode()


def without_nul(text: str) -> str:
    """PostgreSQL has no NUL in text. `AnyText` undoes this on reading."""
    if "\0" in text or _ESCAPE in text:
        return text.replace(_ESCAPE, f"{_ESCAPE}1").replace("\0", f"{_ESCAPE}0")
    return text


class _Escaped(sa.TypeDecorator[str]):
    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: sa.Dialect) -> str | None:
        return value and without_nul(value)

    def process_result_value(self, value: str | None, dialect: sa.Dialect) -> str | None:
        if value and _ESCAPE in value:
            return value.replace(f"{_ESCAPE}0", "\0").replace(f"{_ESCAPE}1", _ESCAPE)
        return value


AnyText = sa.Text().with_variant(_Escaped(), "postgresql")
