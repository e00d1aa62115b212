"""Makes sources of the frames that come in, and says where the key frames go."""

from collections.abc import Iterable, Iterator
from itertools import count, takewhile

from ...common.buffers.frames import FrameBuffer, RecycledFrame
from ...common.video import Frame
from ..analysis.pulldown import FilmFields, FilmFinder
from ..analysis.scenes import SceneReader, SceneRole
from ..analysis.source import SourceFrame
from ..planning.quantisers import quantiser_step
from ..presets.recipe import Recipe

REPEAT_ERROR = 1 / 24  # in squared steps: what coding would lose of a repeated field anyway
UNKNOWN_LEVEL = 6  # under a bit rate, the quantiser may well be this much finer than assumed


def _borrows(source: SourceFrame) -> bool:
    return source.film is not None and source.film.borrows is not None


class Intake:
    """Gives each source, and whether it is a key frame, up to five frames after it came."""

    def __init__(self, recipe: Recipe, level: float) -> None:
        self._recipe = recipe
        if recipe.settings.bitrate:
            level -= UNKNOWN_LEVEL
        step = quantiser_step(level, recipe.header.format.bit_depth)
        self._film = FilmFinder(0 if recipe.settings.lossless else REPEAT_ERROR * step**2)
        self._scenes = SceneReader[SourceFrame](waits=recipe.strategy.group_size > 1)
        self._pool: list[FrameBuffer] = []
        self._numbers = count()
        self._last_key = 0

    def push(self, frame: Frame | None) -> Iterator[tuple[SourceFrame, bool]]:
        """None ends the clip."""
        depth = self._recipe.header.profile.depth
        for stored, film in self._undo_pulldown(frame):
            source = self._source(stored, film)
            yield from self._mark(self._scenes.push(source, source.small_luma, depth))
        if frame is None:
            yield from self._mark(self._scenes.flush())

    def _source(self, frame: Frame, film: FilmFields | None) -> SourceFrame:
        stored = RecycledFrame(self._recipe.header, self._pool)
        stored.load(frame.planes)
        source = SourceFrame(next(self._numbers), frame.timestamp, stored)
        source.flag = frame.display.field_order
        source.film = film
        return source

    def _undo_pulldown(self, frame: Frame | None) -> Iterator[tuple[Frame, FilmFields | None]]:
        if "pulldown" in self._recipe.tools:
            yield from self._film.push(frame)
        elif frame:
            yield frame, None

    def _mark(
        self, judged: Iterable[tuple[SourceFrame, SceneRole]]
    ) -> Iterator[tuple[SourceFrame, bool]]:
        for source, role in judged:
            tool = "asides" if role.is_disposable else "scene-cut"
            source.role = role if tool in self._recipe.tools else SceneRole.MOVING
            key = self._is_key(source)
            if key:
                self._last_key = source.number
                if source.role.is_disposable:
                    source.role = SceneRole.MOVING
            yield source, key

    def _is_key(self, source: SourceFrame) -> bool:
        """A frame that borrows a field cannot be a key frame, so one may have to come early."""
        if _borrows(source):
            return False
        borrowers = list(takewhile(_borrows, self._scenes.waiting))
        next_chance = source.number + 1 + len(borrowers)
        due = next_chance - self._last_key > self._recipe.settings.key_interval
        return due or source.number == 0 or source.role is SceneRole.CUT
