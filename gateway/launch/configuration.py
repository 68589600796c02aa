"""Keeping a running house in step with its configuration file.

The house decides by the settings in its journal. The file reaches it only as a `configure`
command: at each start where the two differ, and at each `reload`.
"""

import getpass
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import count, takewhile
from pathlib import Path
from typing import cast

from gateway.config import load_settings
from gateway.config.model import Configuration
from gateway.errors import Unusable
from gateway.recovery.obligations import check_fits
from gateway.security import load_seals
from gateway.service.service import Service, Unavailable
from gateway.service.supervisor import Supervisor
from gateway.service.writer import Writer, load_house
from gateway.store.store import Store
from handlers.commands import Configure, Reload, write_command
from handlers.governance.four_eyes import HOST
from handlers.house import House
from handlers.recorded import as_recorded, differences, settings_in_force
from schemas import Codec

# Each was used to build something that lasts as long as the process.
_READ_ONCE = {
    "house": ("ispb", "store", "official_schemas", "accept_any_encoding"),
    "http": ("certificate", "key"),
    "security": ("certificates", "key_password_file", "accept_version_2", "warn_days"),
}

log = logging.getLogger(__name__)


class ConfigurationFile:
    def __init__(self, settings: Configuration, codec: Codec, path: Path | None) -> None:
        self.settings = settings  # As last read.
        self.listeners: list[Callable[[Configuration], None]] = []
        self._codec = codec
        self._path = path
        self._seals = load_seals(settings, settings.house.ispb)
        self._has_stood_by: Callable[[], bool] = lambda: False

    def serve_with(self, supervisor: Supervisor) -> None:
        supervisor.starting = self._begin
        self._has_stood_by = lambda: supervisor.has_stood_by

    def writer(self, store: Store) -> Writer:
        """Raises SettingsMismatch if the file would abandon open business."""
        writer = Writer(store, partial(load_house, self.settings, self._codec), self._seals)
        if not self._is_stale(store):
            check_fits(cast(House, writer.node), self.settings, store)
        if self._path:
            writer.reread = partial(self._reread_for, writer)
        return writer

    async def reload(self, supervisor: Supervisor) -> None:
        """On a signal. A standby has no journal to write, and only reads the file."""
        try:
            if supervisor.service:
                answer = await supervisor.submit(write_command(Reload()).encode(), _issuer())
                log.info("reload: %s: %s", answer["outcome"], answer["detail"])
            else:
                self._reread()
        except (Unusable, Unavailable) as error:
            log.error("reload: %s", error)

    def _begin(self, service: Service) -> None:
        store = service.writer.store
        in_force = settings_in_force(store)
        if self._is_stale(store):
            log.warning("the configuration here is an earlier one, so the journal's stays in force")
        elif in_force is None or differences(in_force, self.settings):
            command = Configure(settings=as_recorded(self.settings), at_start=True)
            service.begin_with(write_command(command).encode(), _issuer())

    def _is_stale(self, store: Store) -> bool:
        """A standby that missed a reload must not undo it by taking over."""
        if not self._has_stood_by():
            return False
        versions = takewhile(bool, (settings_in_force(store, str(n)) for n in count(1)))
        same = [not differences(version, self.settings) for version in versions if version]
        return any(same) and not same[-1]

    def _reread_for(self, writer: Writer) -> Configuration:
        settings = self._reread()
        writer.seals = self._seals
        return settings

    def _reread(self) -> Configuration:
        """Tokens change at once, whatever the house then says of the settings."""
        if self._path is None:
            return self.settings
        settings, before = load_settings(self._path), self.settings
        for section, keys in _READ_ONCE.items():
            for key in keys:
                if len({getattr(getattr(x, section), key) for x in (before, settings)}) > 1:
                    raise Unusable(f"{self._path}: {section}.{key} changes only with a restart")
        if {a.ispb for a in settings.agents} - {a.ispb for a in before.agents}:
            self._seals = load_seals(settings, settings.house.ispb)
        self.settings = settings
        for listener in self.listeners:
            listener(settings)
        return settings


def _issuer() -> str:
    with suppress(OSError, KeyError):  # A container's account may have no name.
        return HOST + getpass.getuser()
    return HOST + "unknown"
