"""A progress bar on standard error, when that is a terminal."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")

_ITEMS_BETWEEN_UPDATES = 200


@contextmanager
def tracked(
    items: Iterable[T],
    title: str,
    fraction: Callable[[T], float],
    every: int = _ITEMS_BETWEEN_UPDATES,
) -> Iterator[Iterator[T]]:
    """The same items. `fraction` says how much is done by the time of one, from 0 to 1."""
    if not sys.stderr.isatty():
        yield iter(items)
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=1)

        def counted() -> Iterator[T]:
            for number, item in enumerate(items):
                if number % every == 0:
                    bar.update(task, completed=fraction(item))
                yield item

        yield counted()
