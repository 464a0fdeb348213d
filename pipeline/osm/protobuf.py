"""Read one field of many protocol buffer messages at once."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from evenreach.solver.util.arrays import Ints
from evenreach.solver.util.kernels import kernel

Bytes = NDArray[np.uint8]


@dataclass(frozen=True, eq=False)
class Spans:
    """Stretches of a buffer. Each row of `table` is a start, an end and the span that holds it."""

    buffer: Bytes
    table: Ints

    @classmethod
    def of(cls, message: bytes) -> "Spans":
        return cls(np.frombuffer(message, np.uint8), np.array([[0, len(message), 0]], np.int64))

    def __len__(self) -> int:
        return len(self.table)

    def field(self, number: int) -> "Spans":
        """Every value of this field, taking each span as a message. ValueError if one is not."""
        return Spans(self.buffer, _find_field(self.buffer, self.table, number))

    def numbers(self, *, signed: bool = False, delta: bool = False) -> tuple[Ints, Ints]:
        """The variable-length integers in the spans, and the message that holds each."""
        return _read_numbers(self.buffer, self.table, signed, delta)

    def number(self, default: int = 0, *, signed: bool = False) -> int:
        return int(self.numbers(signed=signed)[0][-1]) if len(self) else default

    def texts(self) -> list[bytes]:
        whole = self.buffer.tobytes()
        return [whole[start:end] for start, end, _ in self.table.tolist()]


@kernel
def _varint(buffer: Bytes, at: int, end: int) -> tuple[int, int]:
    value, shift = 0, 0
    while at < end and shift < 64:
        byte = int(buffer[at])
        at += 1
        value |= (byte & 127) << shift
        if byte < 128:
            return value, at
        shift += 7
    raise ValueError("a number is cut short")


@kernel
def _find_field(buffer: Bytes, table: Ints, number: int) -> Ints:
    found = np.empty((0, 3), np.int64)
    for filling in range(2):  # count, then fill
        count = 0
        for owner in range(len(table)):
            at, end = table[owner, 0], table[owner, 1]
            while at < end:
                key, start = _varint(buffer, at, end)
                wire = key & 7
                if wire == 0:
                    size = _varint(buffer, start, end)[1] - start
                elif wire == 2:
                    size, start = _varint(buffer, start, end)
                else:
                    size = 8 if wire == 1 else 4 if wire == 5 else -1
                if size < 0 or size > end - start:
                    raise ValueError("a field overruns its message")
                at = start + size
                if key >> 3 == number:
                    if filling:
                        found[count, 0], found[count, 1], found[count, 2] = start, at, owner
                    count += 1
        if not filling:
            found = np.empty((count, 3), np.int64)
    return found


@kernel
def _read_numbers(buffer: Bytes, table: Ints, signed: bool, delta: bool) -> tuple[Ints, Ints]:
    count = 0
    for row in range(len(table)):
        for at in range(table[row, 0], table[row, 1]):
            count += buffer[at] < 128
    values, owners = np.empty(count, np.int64), np.empty(count, np.int64)
    count = 0
    for row in range(len(table)):
        at, end, owner = table[row, 0], table[row, 1], table[row, 2]
        while at < end:
            value, at = _varint(buffer, at, end)
            if signed:
                value = ((value >> 1) & 0x7FFF_FFFF_FFFF_FFFF) ^ -(value & 1)
            if delta and count and owners[count - 1] == owner:
                value += values[count - 1]
            values[count], owners[count] = value, owner
            count += 1
    return values, owners
