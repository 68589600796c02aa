"""What the owner of a tested system says of it: its name, and the optional cases that it lacks."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from gateway.certify.scenarios import Case
from gateway.certify.steps import check_keys, read_flag
from gateway.certify.yaml_file import Table, read_yaml
from gateway.errors import Unusable

_KEYS = ("system", "version", "resets", "unsupported")


@dataclass(frozen=True)
class Profile:
    system: str = ""
    version: str = ""
    resets: bool = False  # Whether its robot takes the instruction `new_day`.
    unsupported: dict[str, str] = field(default_factory=dict)  # Why, by feature or by case.

    def excuse(self, case: Case) -> str:
        name = next((x for x in (case.name, case.feature) if x in self.unsupported), None)
        return f"{name}: {self.unsupported[name]}" if name else ""


def load_profile(path: Path, cases: Sequence[Case]) -> Profile:
    data = read_yaml(path)
    if not isinstance(data, Table):
        raise Unusable(f"{path}: expected a mapping with {', '.join(_KEYS)}")
    check_keys(data, _KEYS, data.place)
    for key in ("system", "version"):
        if not isinstance(data.get(key, ""), str):
            raise Unusable(f"{data.place}: {key} takes a text")
    unsupported = data.get("unsupported") or {}
    place = getattr(unsupported, "place", data.place)
    if not isinstance(unsupported, dict) or not all(
        isinstance(why, str) and why.strip() for why in unsupported.values()
    ):
        raise Unusable(f"{place}: unsupported: give each a reason, like queries: we use the portal")
    features = sorted({case.feature for case in cases} - {""})
    by_name = {case.name: case for case in cases}
    for name in map(str.lower, unsupported):
        if name not in by_name:
            check_keys([name], features, f"{place}: unsupported")
        elif not by_name[name].feature:
            raise Unusable(f"{place}: unsupported: {name} is not an optional case")
    return Profile(
        data.get("system", ""),
        data.get("version", ""),
        read_flag(data, "resets", data.place),
        {name.lower(): why for name, why in unsupported.items()},
    )
