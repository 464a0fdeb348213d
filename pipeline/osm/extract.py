"""Pick elements out of an OpenStreetMap file, one block in memory at a time."""

import logging
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO, NamedTuple, TypeVar

import numpy as np

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Bools, Floats, Ints

from . import pbf, ragged
from .elements import Elements, Nodes
from .pbf import Batch, Box, Kind

log = logging.getLogger(__name__)
T = TypeVar("T")

MAX_NODES = 150_000_000  # in the area and its buffer; Slovakia has about a quarter of that
SECONDS_BETWEEN_REPORTS = 5
FLAT_MARGIN = 0.01  # degrees


class _Summary(NamedTuple):
    """What a batch holds, so that later passes can skip its block."""

    kind: Kind
    lowest: int
    highest: int
    box: Box | None


class Extract:
    """An .osm.pbf, .osm, .osm.bz2 or .osm.gz file, opened on first use. Use it in a `with`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._cleanup = ExitStack()
        self._file: BinaryIO | None = None
        self._declared: Box | None = None
        self._blocks: dict[tuple[int, int], list[_Summary]] = {}

    def __enter__(self) -> "Extract":
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def bounds(self) -> Box:
        """The bounds that the file declares, or else those of its nodes, and never a mere line."""
        self._open()
        boxes = [s.box for summaries in self._blocks.values() for s in summaries if s.box]
        if not boxes:
            raise InputError(f"{self.path} holds no nodes. Use an extract that covers the area.")
        west, south, east, north = self._declared or _bounds(np.array(boxes).reshape(-1, 2))
        dx, dy = FLAT_MARGIN * (west == east), FLAT_MARGIN * (south == north)
        return west - dx, south - dy, east + dx, north + dy

    def scan(self, kind: Kind, read: Callable[[Batch], T], box: Box | None = None) -> list[T]:
        """Call `read` on each batch of this kind; of nodes, those that may reach into a box."""
        return self._scan(kind, read, lambda summary: box is None or _overlap(summary.box, box))

    def _scan(
        self, kind: Kind, read: Callable[[Batch], T], worth: Callable[[_Summary], bool]
    ) -> list[T]:
        file = self._open()
        blocks = [
            place
            for place, summaries in self._blocks.items()
            if any(summary.kind == kind and worth(summary) for summary in summaries)
        ]
        try:
            return [
                read(batch)
                for place in _reporting(blocks, f"Reading {kind}s")
                for batch in pbf.read_batches(pbf.read_blob(file, *place))
                if batch.kind == kind
            ]
        except InputError:
            raise
        except (ValueError, IndexError, zlib.error) as error:
            raise self._damaged(error) from error

    def select(
        self, kind: Kind, choose: Callable[[Batch], Bools], keys: Sequence[str] = ()
    ) -> Elements:
        return Elements.join(self.scan(kind, lambda batch: batch.select(choose(batch), keys)), keys)

    def ways(self, ids: Ints) -> Elements:
        """Those of these ways that the file holds."""
        ids = ragged.distinct(ids)
        return Elements.join(
            self._scan(
                "way", lambda batch: batch.select(ragged.find(ids, batch.ids) >= 0), _holding(ids)
            )
        )

    def nodes(self, ids: Ints) -> Nodes:
        """Those of these nodes that the file holds."""
        ids = ragged.distinct(ids)

        def read(batch: Batch) -> Nodes:
            chosen = (ragged.find(ids, batch.ids) >= 0) & within(batch.lonlat, (-180, -90, 180, 90))
            return Nodes(batch.ids[chosen], batch.lonlat[chosen])

        return Nodes.join(self._scan("node", read, _holding(ids)))

    def node_ids_within(self, box: Box) -> Ints:
        total = 0

        def read(batch: Batch) -> Ints:
            nonlocal total
            ids = batch.ids[within(batch.lonlat, box)]
            if (total := total + len(ids)) > MAX_NODES:
                raise InputError(
                    f"The area holds more than {MAX_NODES:,} nodes of {self.path}, which is the "
                    "limit. Build it as several smaller regions."
                )
            return ids

        parts = self.scan("node", read, box)
        return ragged.distinct(np.concatenate([np.empty(0, np.int64), *parts]))

    def _open(self) -> BinaryIO:
        if self._file is None:
            try:
                form = _form(self.path)
                try:
                    self._file = self._index(self.path if form == "pbf" else self._convert(form))
                except pbf.UnknownFormError:
                    self._file = self._index(self._convert(form))
            except OSError as error:
                raise InputError(f"Cannot read {self.path}: {error.strerror or error}.") from error
            except (ValueError, IndexError, RuntimeError, zlib.error) as error:
                raise self._damaged(error) from error
        return self._file

    def _index(self, path: Path) -> BinaryIO:
        file = self._cleanup.enter_context(path.open("rb"))
        blobs = list(pbf.list_blobs(file))
        if not blobs or blobs[0][0] != b"OSMHeader":
            raise ValueError("it is not in the PBF format" if blobs else "it is empty")
        self._declared = pbf.read_header(pbf.read_blob(file, *blobs[0][1:]))
        blocks = [(offset, size) for name, offset, size in blobs if name == b"OSMData"]
        self._blocks = {}
        for place in _reporting(blocks, f"Indexing {self.path.name}"):
            batches = pbf.read_batches(pbf.read_blob(file, *place))
            self._blocks[place] = [_summarise(batch) for batch in batches if len(batch.ids)]
        return file

    def _convert(self, form: str) -> Path:
        """A temporary copy, which osmium writes in the form that the decoder knows."""
        from .converting import convert
        from .dialects import plain_xml

        log.info("Converting %s", self.path.name)
        folder = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory()))
        source = (self.path, form) if form == "pbf" else plain_xml(self.path, form, folder)
        return convert(*source, folder)

    def _damaged(self, error: Exception) -> InputError:
        return InputError(
            f"Cannot read {self.path} as OpenStreetMap data: {error}. If it is truncated or "
            "damaged, download it again; it should be .osm.pbf, .osm, .osm.bz2 or .osm.gz."
        )


def _form(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(256)
    if start.startswith(b"BZh"):
        return "osm.bz2"
    if start.startswith(b"\x1f\x8b"):
        return "osm.gz"
    return "osm" if start.lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<") else "pbf"


def within(xy: Floats, box: Box) -> Bools:
    x, y = xy.T
    return (x >= box[0]) & (y >= box[1]) & (x <= box[2]) & (y <= box[3])


def _bounds(xy: Floats) -> Box:
    x, y = xy.T
    return float(x.min()), float(y.min()), float(x.max()), float(y.max())


def _overlap(a: Box | None, b: Box) -> bool:
    return a is not None and a[0] <= b[2] and b[0] <= a[2] and a[1] <= b[3] and b[1] <= a[3]


def _summarise(batch: Batch) -> _Summary:
    box = _bounds(batch.lonlat) if batch.kind == "node" else None
    return _Summary(batch.kind, int(batch.ids.min()), int(batch.ids.max()), box)


def _holding(ids: Ints) -> Callable[[_Summary], bool]:
    return lambda s: bool(ids.searchsorted(s.lowest) < ids.searchsorted(s.highest, "right"))


def _reporting(items: Sequence[T], task: str) -> Iterator[T]:
    reported = time.monotonic()
    for done, item in enumerate(items):
        if time.monotonic() - reported > SECONDS_BETWEEN_REPORTS:
            log.info("%s: %d%%", task, 100 * done // len(items))
            reported = time.monotonic()
        yield item
