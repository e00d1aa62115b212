"""The nine modes as Nakajima's paper gives them, in exact fractions and with bilinear samples.

Fields are named by their time: the current frame has fields 0 and 1. Vectors are arrays of x and
y, in samples and frame lines of the plane that is predicted.
"""

from dataclasses import dataclass
from fractions import Fraction
from math import floor

import numpy as np

HALF = Fraction(1, 2)


def bilinear(plane, x, y, columns, rows):
    """The plane at (columns + x, rows + y). Its edges repeat outside it."""
    total = 0
    for dy, share_y in ((0, 1 - y % 1), (1, y % 1)):
        for dx, share_x in ((0, 1 - x % 1), (1, x % 1)):
            lines = (rows + floor(y) + dy).clip(0, plane.shape[0] - 1)
            places = (columns + floor(x) + dx).clip(0, plane.shape[1] - 1)
            total = total + float(share_x * share_y) * plane[np.ix_(lines, places)]
    return np.floor(total + 0.5)


def nearest_whole(value):
    return floor(abs(value) + HALF) * (1 if value > 0 else -1)


@dataclass
class Paper:
    reference: np.ndarray  # one plane of the reference frame
    first_parity: int
    frames_back: int  # negative for a future frame
    columns: np.ndarray  # of the block
    rows: np.ndarray

    def parity(self, time):
        return (time + self.first_parity) % 2

    def f(self, n, source, vector):
        """f(p + vector, source) for the samples p of field n."""
        field = self.reference[self.parity(source) :: 2]
        lines = self.line_in(source, n, vector)
        return bilinear(field, vector[0], lines, self.columns, self.rows[::2] // 2)

    def line_in(self, source, n, vector):
        """Frame line 2i + parity of field n, moved, is this far from line i of the source."""
        return (self.parity(n) + vector[1] - self.parity(source)) / 2

    def field(self, n, mode, mv, dmv, second_mv, opposites):
        same = n - 2 * self.frames_back
        opposite = 1 - n - 2 * self.frames_back
        near = min(same, opposite, key=lambda time: abs(n - time))

        def along(source, extra=0):
            return self.f(n, source, mv * Fraction(n - source, n - same) + extra)

        def average(one, other):
            return np.rint((one + other) / 2)

        return {
            "FIELD": lambda: self.f(n, opposite if opposites[n] else same, second_mv if n else mv),
            "FAMC": lambda: self.famc(n, same, opposite, mv),
            "SPMC": lambda: along(same),
            "NFMC": lambda: along(near),
            "MDMC": lambda: average(along(same), along(opposite)),
            "DPMC": lambda: average(along(same), along(opposite, dmv)),
            "MSMC": lambda: average(along(same), along(same, dmv)),
            "MNMC": lambda: average(along(near), along(near, dmv)),
        }[mode]()

    def famc(self, n, same, opposite, mv):
        points, misses = [], []
        for source in (same, opposite):
            vector = mv * Fraction(n - source, n - same)
            line = self.line_in(source, n, vector)
            misses.append(abs(nearest_whole(line) - line))
            points.append(
                self.f(n, source, vector + np.array([0, 2]) * (nearest_whole(line) - line))
            )
        # The format keeps the weight in sixteenths.
        share = misses[0] and nearest_whole(16 * misses[0] / sum(misses)) / 16
        return np.rint(points[0] * float(1 - share) + points[1] * float(share))

    def predict(self, mode, mv, dmv=0, second_mv=None, opposites=(0, 0)):
        if mode == "FRAME":
            return bilinear(self.reference, *mv, self.columns, self.rows)
        block = np.empty((len(self.rows), len(self.columns)))
        for n in (0, 1):
            block[self.parity(n) :: 2] = self.field(n, mode, mv, dmv, second_mv, opposites)
        return block
