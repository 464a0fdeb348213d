"""A region's output folder, and the build that fills it from locked inputs."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, get_args

from filelock import FileLock, Timeout

from evenreach.solver import InputError

from ..build import build_instance
from ..cache import clear_drafts
from ..config.loading import ConfigFile
from ..instance import Instance
from ..sources.fetcher import Fetcher, Locking
from ..sources.lock import read_lock, write_lock
from ..storage import SUFFIX
from ..workers import Workers

log = logging.getLogger(__name__)


def data_folder() -> Path:
    """Where downloads go, and outputs unless a folder is named."""
    return Path(os.environ.get("EVENREACH_DATA") or "data").expanduser()


@dataclass(frozen=True)
class Workspace:
    """Every file is named after the region, so several regions can share a folder."""

    source: ConfigFile
    folder: Path

    @property
    def name(self) -> str:
        return self.source.config.name

    @property
    def cache(self) -> Path:
        return self.folder / "cache"

    @property
    def instance_path(self) -> Path:
        return self.folder / f"{self.name}{SUFFIX}"

    def path(self, ending: str) -> Path:
        return self.folder / f"{self.name}-{ending}"

    def plan_stem(self, label: str) -> Path:
        return self.folder / "plans" / f"{self.name}-{label}"

    def by_road(self) -> "Workspace":
        """The same region without its own travel times."""
        config = self.source.config
        travel = config.travel.model_copy(update={"matrix": None})
        source = replace(self.source, config=config.model_copy(update={"travel": travel}))
        return replace(self, source=source)

    @contextmanager
    def held(self) -> Iterator[None]:
        """Have the region's files to oneself. The system frees the lock of a killed run."""
        busy = FileLock(self.cache / f"{self.name}.busy")
        try:
            self.cache.mkdir(parents=True, exist_ok=True)
            try:
                busy.acquire(blocking=False)
            except Timeout:
                log.info("Waiting for another run of %s in %s to end", self.name, self.folder)
                busy.acquire()
        except OSError as error:
            raise InputError(
                f"Cannot write in {self.folder}: {error.strerror or error}. Name another folder "
                "with --out."
            ) from None
        try:
            clear_drafts(self.folder)
            clear_drafts(self.folder / "plans")
            yield
        finally:
            busy.release()

    def build(self, locking: Locking, workers: Workers, graph: Any) -> tuple[Instance, Fetcher]:
        """Build the instance in memory, and lock the inputs that it was made of."""
        if locking not in get_args(Locking):
            raise InputError(f"lock is {locking!r}; use {', '.join(get_args(Locking))}.")
        source, lock_path = self.source, self._lock_path()
        locked = read_lock(lock_path) or read_lock(source.path.with_suffix(".lock"))
        fetcher = Fetcher(
            source.path.parent,
            self.cache,
            data_folder() / "downloads",
            locked,
            locking=locking,
            stand_ins=source.stand_ins,
        )
        instance = build_instance(
            source.config, fetch=fetcher, cache_dir=self.cache, graph=graph, map_tiles=workers.map
        )
        # The sources that stand-ins replace are still the config's, and stay locked.
        inputs = locked | fetcher.to_lock if source.stand_ins else fetcher.to_lock
        if inputs != locked:
            write_lock(lock_path, inputs)
            log.info("Locked the inputs in %s", lock_path)
        return instance, fetcher

    def _lock_path(self) -> Path:
        """Beside the config, unless its folder is the installation's or is read-only."""
        beside = self.source.path.with_suffix(".lock")
        writable = os.access(beside.parent, os.W_OK) and beside.parent.stat().st_mode & 0o222
        return beside if writable and not self.source.shipped else self.folder / beside.name
