"""Reading `--amqp`: one broker's URL, or one for each node of a cluster.

Several are kept as one URL, with the others in its query, so that a single value names the broker
wherever it is passed. `nodes` takes it apart.
"""

import re
from collections.abc import Sequence
from difflib import get_close_matches

from yarl import URL

from gateway.broker.tls import checked_tls
from gateway.errors import Unusable

HEARTBEAT_SECONDS = 10
# Where something stands ready to take over, silence must be noticed sooner.
TAKE_OVER_HEARTBEAT_SECONDS = 2

_OTHER_NODE = "other_node"
_ANY = (".+", "a value")
# aiormq ignores a parameter that it does not know, and reads a number that it cannot as 0.
_PARAMETERS = {
    "heartbeat": ("[0-9]{1,4}|[0-5][0-9]{4}", "whole seconds under 60000, like heartbeat=10"),
    "timeout": ("[0-9]{1,5}", "whole seconds, like timeout=60"),
    "auth": ("(?i:plain|external)", "plain or external"),
    "delivery_limit": ("lifted", "the word lifted"),
    "interleave": ("[0-9]{1,3}", "a whole number"),
    "happy_eyeballs_delay": (r"[0-9]{1,3}(\.[0-9]+)?|\.[0-9]+", "seconds, like 0.25"),
    **dict.fromkeys(("name", "cafile", "capath", "cadata", "certfile", "keyfile"), _ANY),
    "no_verify_ssl": _ANY,
}


def parse_url(given: str | Sequence[str], heartbeat: int | None = None) -> URL:
    """`heartbeat` is for each URL that has none of its own."""
    texts = list(dict.fromkeys([given] if isinstance(given, str) else given))
    usual = TAKE_OVER_HEARTBEAT_SECONDS if len(texts) > 1 else HEARTBEAT_SECONDS
    urls = [_parse_one(text, heartbeat or usual) for text in texts or [""]]
    if len({url.path[1:] or "/" for url in urls}) > 1:
        raise Unusable("--amqp: the addresses name different virtual hosts; a cluster has one")
    return joined(urls)


def joined(urls: Sequence[URL]) -> URL:
    first, *others = urls
    return first.with_query([*first.query.items(), *((_OTHER_NODE, str(url)) for url in others)])


def nodes(url: URL) -> list[URL]:
    """Each node's own URL, in the order in which to try them."""
    own = [(name, value) for name, value in url.query.items() if name != _OTHER_NODE]
    return [url.with_query(own), *map(URL, url.query.getall(_OTHER_NODE, ()))]


def address(url: URL) -> str:
    """The URL without its credentials."""
    return ", ".join(str(node.with_user(None).with_query(None)) for node in nodes(url))


def _parse_one(text: str, heartbeat: int) -> URL:
    if re.search(r"[\s,;]amqps?://", text):
        raise Unusable("--amqp: give one URL each time, and repeat --amqp for the next")
    try:
        url = URL(text)
        usable = url.scheme in ("amqp", "amqps") and url.host and url.port != 0
        # An unescaped / or # in a password would put the rest of it in the log, as a path.
        usable = usable and not re.match(r"[^/]*//[^/#?]*[/#][^?]*@", text)
        usable = usable and not url.fragment and "," not in (url.host or "")
    except ValueError:
        usable = False
    if not usable:
        # The text may hold a password, so it is not repeated.
        raise Unusable("--amqp: expected a URL like amqp://guest:guest@localhost:5672/")
    _check_parameters(url)
    url = checked_tls(url)
    return url if "heartbeat" in url.query else url.update_query(heartbeat=heartbeat)


def _check_parameters(url: URL) -> None:
    for name, value in url.query.items():
        if name not in _PARAMETERS:
            # After an unescaped ? in a password, the name is the rest of that password.
            which = f"the parameter {name}" if re.fullmatch(r"\w{1,40}", name) else "a parameter"
            close = get_close_matches(name.lower(), _PARAMETERS, 1)
            hint = f"did you mean {close[0]}?" if close else f"there are {', '.join(_PARAMETERS)}"
            raise Unusable(f"--amqp: {which} is unknown; {hint}")
        pattern, expected = _PARAMETERS[name]
        if len(url.query.getall(name)) > 1:
            raise Unusable(f"--amqp: {name} is given twice")
        if not re.fullmatch(pattern, value):
            raise Unusable(f"--amqp: {name}={value[:20]}: expected {expected}")
