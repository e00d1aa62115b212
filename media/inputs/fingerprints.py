"""Short hashes that tell one recording from another. See docs/format/provenance.md.

XXH3 runs at about the speed of memory. It guards against accidents, and not against a forger.
"""

from typing import Any

import numpy as np
from xxhash import xxh3_64

from ...common.tracks.provenance import Fingerprint
from ...common.video import Frame


class Fingerprinter:
    """One instance takes one kind of thing."""

    def __init__(self) -> None:
        self.count = 0
        self._hash = xxh3_64()

    def add_bytes(self, data: Any) -> None:
        self._hash.update(data)
        self.count += len(data)

    def add_frame(self, frame: Frame) -> None:
        for plane in frame.planes:
            self._hash.update(np.ascontiguousarray(plane, plane.dtype.newbyteorder("<")).data)
        self.count += 1

    def add_packet(self, data: bytes) -> None:
        self._hash.update(data)
        self.count += 1

    def add_samples(self, samples: np.ndarray) -> None:
        """As doubles from −1 to 1, which hold every type of sample exactly."""
        doubles = samples.astype("<f8", order="C")
        if samples.dtype.kind == "i":
            doubles /= 1 << 8 * samples.itemsize - 1
        self._hash.update(doubles.tobytes())
        self.count += len(samples)

    def result(self) -> Fingerprint:
        return Fingerprint(self.count, self._hash.digest())
