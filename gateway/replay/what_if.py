"""Changing the configuration for one replay."""

import tomllib
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from pydantic import ValidationError

from gateway.config.model import Configuration
from gateway.errors import Unusable
from handlers.values import explain


def changed(
    settings: Configuration, changes: Sequence[str], absent: set[str] | None = None
) -> Configuration:
    """Each change reads `section.key=value`, or `agents.ISPB.key=value` with `*` for all.

    An ISPB that no agent has is an error, unless `absent` is there to collect it.
    """
    if not changes:
        return settings
    data = settings.model_dump(exclude_unset=True)
    for change in changes:
        place, equals, text = change.partition("=")
        section, *rest = place.strip().lower().split(".")
        if not equals or len(rest) != (2 if section == "agents" else 1):
            raise Unusable(
                f"--set: {change} is not like risk.hold_minutes=0 or agents.ISPB.limit_usd=1000000"
            )
        if section == "agents":
            tables = [agent for agent in data[section] if rest[0].upper() in ("*", agent["ispb"])]
            if not tables and absent is not None:
                absent.add(rest[0].upper())
            elif not tables:
                raise Unusable(f"--set: no agent has the ISPB {rest[0].upper()}")
        else:
            tables = [data.setdefault(section, {})]
        for table in tables:
            table[rest[-1]] = _value(text.strip())
    try:
        return Configuration.model_validate(data)
    except ValidationError as error:
        raise Unusable("\n".join(f"--set: {line}" for line in explain(error))) from None


def _value(text: str) -> Any:
    """As in TOML, but quotes are optional."""
    try:
        return tomllib.loads(f"value = {text}", parse_float=Decimal)["value"]
    except (ValueError, ArithmeticError, RecursionError):
        return text
