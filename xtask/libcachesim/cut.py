"""Cuts a public trace into block accesses, in libCacheSim's oracleGeneral format.

It shares no code with blklab, so that the comparison also checks blklab's readers and its
cutting. Prints the number of accesses and of distinct blocks as JSON.
"""

import argparse
import gzip
import json
import lzma
import struct
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import zstandard
from numpy.typing import NDArray

SECTOR = 512
DEVICE_SHIFT = 48
NEVER = -1
ORACLE_GENERAL = np.dtype(
    [("time", "<u4"), ("id", "<u8"), ("size", "<u4"), ("next", "<i8")]
)

# Each gives the first block of a request, and how many it touches.
Requests = Iterator[tuple[int, int]]


def touched(offset: int, length: int, block_size: int) -> tuple[int, int]:
    first = offset // block_size
    return first, (offset + length - 1) // block_size - first + 1 if length else 0


def read_arc(path: Path, _block_size: int) -> Requests:
    with zstandard.open(path, "rt") as lines:
        for line in lines:
            first, count, _, _ = line.split()
            yield int(first), int(count)


def read_csv(path: Path, block_size: int) -> Requests:
    """The plain format, with reads and writes of one device."""
    for line in path.read_text().splitlines()[1:]:
        _, _, _, offset, length, *_ = line.split(",")
        yield touched(int(offset), int(length), block_size)


def read_lirs(path: Path, _block_size: int) -> Requests:
    for word in gzip.decompress(path.read_bytes()).split():
        if word != b"*":
            yield int(word), 1


def read_msr(path: Path, block_size: int) -> Requests:
    devices: dict[tuple[str, str], int] = {}
    for line in path.read_text().splitlines():
        _, host, disk, _, offset, length, _ = line.split(",")
        device = devices.setdefault((host, disk), len(devices))
        first, count = touched(int(offset), int(length), block_size)
        yield device << DEVICE_SHIFT | first, count


def read_u32(path: Path, _block_size: int) -> Requests:
    for (block,) in struct.iter_unpack("<I", lzma.decompress(path.read_bytes())):
        yield block, 1


def read_vscsi(path: Path, block_size: int) -> Requests:
    for _, length, _, _, _, sector, _ in struct.iter_unpack(
        "<IIIHHQQ", path.read_bytes()
    ):
        yield touched(sector * SECTOR, length, block_size)


READERS: dict[str, Callable[[Path, int], Requests]] = {
    "arc": read_arc,
    "csv": read_csv,
    "lirs": read_lirs,
    "msr": read_msr,
    "u32": read_u32,
    "vscsi": read_vscsi,
}


def expand(requests: Requests) -> NDArray[np.int64]:
    firsts, counts = np.array(list(requests), dtype=np.int64).T
    starts = np.cumsum(counts) - counts
    blocks: NDArray[np.int64] = np.repeat(firsts - starts, counts)
    return blocks + np.arange(len(blocks))


def next_accesses(blocks: NDArray[np.int64]) -> NDArray[np.int64]:
    """For each access, the position of the block's next one, counted from 1."""
    order = np.argsort(blocks, kind="stable")
    earlier, later = order[:-1], order[1:]
    positions = np.full(len(blocks), NEVER, dtype=np.int64)
    positions[earlier] = np.where(blocks[earlier] == blocks[later], later + 1, NEVER)
    return positions


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("format", choices=READERS)
    parser.add_argument("block_size", type=int)
    parser.add_argument("trace", type=Path)
    parser.add_argument("output", type=Path)
    args = parser.parse_args()

    blocks = expand(READERS[args.format](args.trace, args.block_size))
    records = np.zeros(len(blocks), dtype=ORACLE_GENERAL)
    records["id"] = blocks
    records["size"] = 1
    records["next"] = next_accesses(blocks)
    records.tofile(args.output)
    footprint = int(np.count_nonzero(records["next"] == NEVER))
    print(json.dumps({"accesses": len(blocks), "footprint": footprint}))


if __name__ == "__main__":
    main()
