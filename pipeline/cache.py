"""Keep each stage's result under a key made from the content of its inputs and its settings."""

import dataclasses
import hashlib
import json
import logging
import shutil
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pyproj
import shapely
from pydantic import BaseModel

from evenreach.solver import InputError

from . import storage
from .reading.companions import companions
from .versions import builder_version

log = logging.getLogger(__name__)
T = TypeVar("T")

ABANDONED_AFTER = 24 * 3600  # seconds; by then a half-written entry belongs to no living run


def clear_drafts(folder: Path) -> None:
    """Remove what killed runs left half-written."""
    for draft in folder.glob(".partial-*"):
        try:
            if time.time() - draft.stat().st_mtime > ABANDONED_AFTER:
                shutil.rmtree(draft)
        except OSError:  # another run has just finished with it
            continue


class Cache:
    """A folder of finished stages. Entries appear whole, so several runs may share it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._digests: dict[Path, str] = {}
        clear_drafts(folder)

    def stage(self, name: str, kind: type[T], inputs: object, compute: Callable[[], T]) -> T:
        """The kept result for these inputs, or else that of `compute`, which is then kept.

        `inputs` may nest plain values, settings, arrays, geometries, dataclasses and paths. A
        path stands for its file's name and content, wherever the file lies.
        """
        path = self._folder / f"{name}-{self.key(inputs)[:24]}.stage"
        if path.exists():
            try:
                result = storage.load(kind, path)
            except InputError:
                log.warning("The cache entry %s is damaged; building it again.", path)
            else:
                log.info("Reusing the %s of an earlier build", name)
                return result
        result = compute()
        try:
            storage.save(result, path)
        except InputError as error:
            log.warning("Going on without keeping the %s. %s", name, error)
        return result

    def key(self, inputs: object) -> str:
        software = [builder_version(), shapely.geos_version, pyproj.proj_version_str]
        text = json.dumps([software, inputs], sort_keys=True, default=self._describe)
        return hashlib.sha256(text.encode()).hexdigest()

    def _describe(self, value: Any) -> object:
        if isinstance(value, Path):
            return [value.name, *map(self._digest, [value, *companions(value)])]
        if isinstance(value, BaseModel):
            return value.model_dump(mode="json")
        if dataclasses.is_dataclass(value):
            return [getattr(value, field.name) for field in dataclasses.fields(value)]
        if isinstance(value, shapely.Geometry):
            return hashlib.sha256(value.wkb).hexdigest()
        if value.dtype == object:
            return value.tolist()
        return [value.shape, hashlib.sha256(np.ascontiguousarray(value).data).hexdigest()]

    def _digest(self, path: Path) -> object:
        if path.is_dir():
            return sorted(path.iterdir())
        if path not in self._digests:
            try:
                with path.open("rb") as file:
                    self._digests[path] = hashlib.file_digest(file, "sha256").hexdigest()
            except OSError as error:
                raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
        return self._digests[path]
