"""Wrote ball_v1.obm from docs/map.md alone, with the zstd command. The file stays as it is: every release opens it."""

import itertools
import math
import struct
import subprocess
import zlib
from pathlib import Path

VOXEL_M = 0.25
RADIUS_M = 1.2
POLE, ROAD, UNKNOWN = 2, 3, 11


def sealed(data: bytes) -> bytes:
    return data + struct.pack("<I", zlib.crc32(data))


def record(kind: int, block: tuple[int, ...], payload: bytes) -> bytes:
    return sealed(struct.pack("<II3iI", kind, len(payload), *block, zlib.crc32(payload))) + payload


def block_record(block: tuple[int, ...], radius_m: float) -> bytes:
    """A ball about the origin: road below z = 0 and pole above."""
    distances = []
    for z, y, x in itertools.product(range(8), repeat=3):
        centre = [8 * b + v + 0.5 for b, v in zip(block, (x, y, z), strict=True)]
        distances.append(round(256 * max(-2, min(3, math.hypot(*centre) - radius_m / VOXEL_M))))
    label = ROAD if block[2] < 0 else POLE
    planes = struct.pack("<512h", *distances) + struct.pack("<H", 512) * 512
    planes += b"".join(bytes([value]) * 512 for value in (90, label, label, UNKNOWN, 7, 0))
    return record(1, block, subprocess.run(["zstd", "-19"], input=planes, capture_output=True, check=True).stdout)


def main() -> None:
    data = sealed(b"\x89OBM\r\n\x1a\n" + struct.pack("<IIdI", 1, 256, VOXEL_M, 0))
    data += block_record((0, 0, 0), 0.5)  # Replaced below.
    data += record(1000, (0, 0, 0), b"a kind that readers skip")
    data += b"".join(block_record(block, RADIUS_M) for block in itertools.product((-1, 0), repeat=3))
    Path(__file__).with_name("ball_v1.obm").write_bytes(data + record(2, (0, 0, 0), b""))


if __name__ == "__main__":
    main()
