"""Decode the blocks of an .osm.pbf file into arrays.

osmium hands Python one object at a time and indexes the position of every node in the file.
Decoding a block at a time into arrays takes a fraction of the time, and lets a small area be cut
from a large file in little memory.
"""

import zlib
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import BinaryIO, Literal

import numpy as np

from evenreach.solver.util.arrays import Bools, Floats, Ints

from .elements import Elements, Objects
from .protobuf import Spans

Kind = Literal["node", "way", "relation"]
Box = tuple[float, float, float, float]

MAX_HEADER_BYTES = 64 * 1024  # both limits are the format's own
MAX_BLOCK_BYTES = 32 * 1024 * 1024
# The members that draw an area's outline, or a route's course.
_OUTLINE_ROLES = (b"", b"outer", b"inner", b"exclave", b"enclave", b"forward", b"backward")


class UnknownFormError(ValueError):
    """PBF of a kind that only osmium may know."""


def list_blobs(file: BinaryIO) -> Iterator[tuple[bytes, int, int]]:
    """The type, offset and size of each blob. ValueError if the file ends inside one."""
    end = file.seek(0, 2)
    file.seek(0)
    while prefix := file.read(4):
        header_size = int.from_bytes(prefix, "big")
        if header_size > MAX_HEADER_BYTES:
            raise ValueError("it is not in the PBF format")
        offset = file.tell() + header_size
        if len(prefix) < 4 or offset > end:
            raise ValueError("it ends in the middle of a block")
        header = Spans.of(file.read(header_size))
        size = header.field(3).number()
        if not 0 < size <= MAX_BLOCK_BYTES:
            raise ValueError(f"a block claims {size:,} bytes")
        if offset + size > end:
            raise ValueError("it ends in the middle of a block")
        yield b"".join(header.field(1).texts()), offset, size
        file.seek(offset + size)


def read_blob(file: BinaryIO, offset: int, size: int) -> Spans:
    file.seek(offset)
    blob = Spans.of(file.read(size))
    if raw := blob.field(1).texts():
        return Spans.of(raw[0])
    if not (packed := blob.field(3).texts()):
        raise UnknownFormError("it is not compressed with zlib")
    inflater = zlib.decompressobj()
    block = inflater.decompress(packed[0], MAX_BLOCK_BYTES)
    if not inflater.eof:
        raise ValueError("a block is cut short, or larger than the format allows")
    return Spans.of(block)


def read_header(header: Spans) -> Box | None:
    """Check that the file can be read, and return the bounds that it declares."""
    features = set(header.field(4).texts())
    if b"HistoricalInformation" in features:
        raise ValueError("it holds the map's history; cut one date out with `osmium time-filter`")
    if unknown := features - {b"OsmSchema-V0.6", b"DenseNodes", b"LocationsOnWays"}:
        raise UnknownFormError(f"it needs the feature {min(unknown).decode(errors='replace')}")
    box = header.field(1)
    west, east, north, south = (box.field(k).number(signed=True) / 1e9 for k in (1, 2, 3, 4))
    return (west, south, east, north) if west < east and south < north else None


def read_batches(block: Spans) -> Iterator["Batch"]:
    groups = block.field(2)
    kinds: tuple[Kind, ...] = ("node", "node", "way", "relation")
    for number, kind in enumerate(kinds, 1):
        if len(messages := groups.field(number)):
            yield (DenseBatch if number == 2 else Batch)(kind, block, messages)
            if kind == "way" and len(messages.field(9)):
                yield WayNodeBatch("node", block, messages)


class Batch:
    """The elements of one kind in one block. Each column is decoded when it is first used."""

    def __init__(self, kind: Kind, block: Spans, messages: Spans) -> None:
        self.kind, self._block, self._messages = kind, block, messages

    @cached_property
    def ids(self) -> Ints:
        return self._node_column(1) if self.kind == "node" else self._messages.field(1).numbers()[0]

    @cached_property
    def lonlat(self) -> Floats:
        step = self._block.field(17).number(100)
        lon = self._block.field(20).number() + step * self._node_column(9)
        lat = self._block.field(19).number() + step * self._node_column(8)
        return np.column_stack([lon, lat]) / 1e9

    @cached_property
    def members(self) -> tuple[Ints, Ints]:
        """All members' ids, and the element that has each."""
        if self.kind != "relation":
            if self.kind == "node":
                return self.ids, np.arange(len(self.ids))
            return self._messages.field(8).numbers(signed=True, delta=True)
        members, owners = self._messages.field(9).numbers(signed=True, delta=True)
        outline = np.array([text in _OUTLINE_ROLES for text in self._strings])
        wanted = outline[self._messages.field(8).numbers()[0]]
        wanted &= self._messages.field(10).numbers()[0] == 1
        return members[wanted], owners[wanted]

    def has(self, key: str, test: Callable[[str], bool]) -> Bools:
        """Which elements have this tag, with a value that passes the test."""
        texts, codes = self._tag(key)
        return np.array([text != "" and test(text) for text in texts])[codes]

    def select(self, chosen: Bools, keys: Sequence[str] = ()) -> Elements:
        members, owners = self.members
        sizes = np.bincount(owners, minlength=len(self.ids))
        tags = {key: texts[codes[chosen]] for key in keys for texts, codes in [self._tag(key)]}
        return Elements(self.ids[chosen], tags, sizes[chosen], members[chosen[owners]])

    def _tag(self, key: str) -> tuple[Objects, Ints]:
        """The values that a tag takes, with "" first, and which of them each element has."""
        keys, values, owners = self._tags
        codes = np.zeros(len(self.ids), np.int64)
        if key not in self._keys:
            return np.array([""], object), codes
        found = np.isin(keys, self._keys[key], kind="sort")
        used, which = np.unique(values[found], return_inverse=True)
        codes[owners[found]] = which + 1
        texts = [self._strings[k].decode(errors="replace") for k in used]
        return np.array(["", *texts], object), codes

    @cached_property
    def _strings(self) -> list[bytes]:
        return self._block.field(1).field(1).texts()

    @cached_property
    def _keys(self) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {}
        for k in np.unique(self._tags[0]).tolist():
            places.setdefault(self._strings[k].decode(errors="replace"), []).append(k)
        return places

    @cached_property
    def _tags(self) -> tuple[Ints, Ints, Ints]:
        keys, owners = self._messages.field(2).numbers()
        return keys, self._messages.field(3).numbers()[0], owners

    def _node_column(self, number: int) -> Ints:
        return self._messages.field(number).numbers(signed=True)[0]


class DenseBatch(Batch):
    """Nodes in the usual, delta-coded form."""

    @cached_property
    def _tags(self) -> tuple[Ints, Ints, Ints]:
        keys, values, owners = ([np.empty(0, np.int64)] for _ in range(3))
        words, groups = self._messages.field(10).numbers()
        node_groups = self._messages.field(1).numbers()[1]
        for group in np.unique(groups):  # key, value, key, value, ..., 0 for each node
            listed = words[groups == group]
            at = np.arange(len(listed))
            # A 0 ends a node only in a key's place; in a value's place it is the empty text.
            after_zero = np.maximum.accumulate(np.where(listed == 0, at + 1, 0))
            in_key_place = (at - np.concatenate([[0], after_zero[:-1]])) % 2 == 0
            node = np.cumsum(in_key_place & (listed == 0)) + np.searchsorted(node_groups, group)
            at = at[in_key_place & (listed != 0)]
            keys.append(listed[at])
            values.append(listed[at + 1])
            owners.append(node[at])
        return np.concatenate(keys), np.concatenate(values), np.concatenate(owners)

    def _node_column(self, number: int) -> Ints:
        return self._messages.field(number).numbers(signed=True, delta=True)[0]


class WayNodeBatch(Batch):
    """The nodes whose positions are written on their ways. They have no tags."""

    @cached_property
    def _tags(self) -> tuple[Ints, Ints, Ints]:
        none = np.empty(0, np.int64)
        return none, none, none

    @cached_property
    def _columns(self) -> list[Ints]:
        """Ids, latitudes and longitudes, without the nodes that osmium could not place."""
        (ids, of_ids), (lat, placed), (lon, _) = (
            self._messages.field(number).numbers(signed=True, delta=True) for number in (8, 9, 10)
        )
        known = np.abs(lat * self._block.field(17).number(100)) <= 180e9
        return [ids[np.isin(of_ids, placed)][known], lat[known], lon[known]]

    def _node_column(self, number: int) -> Ints:
        return self._columns[(1, 8, 9).index(number)]
