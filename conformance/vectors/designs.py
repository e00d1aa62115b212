"""A generated vector: its sequence header, its odds, and what it must show."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from random import Random

from ...common.picture.state import Mode
from ...common.syntax.sequence_header import Profile, SequenceHeader, mode_mask
from ...common.video import Chroma, FieldOrder, VideoFormat
from ..generation.choices import DecisionOdds
from ..generation.generator import FrameGenerator, pack_stream
from ..generation.slices import RandomSliceWriter
from .coverage import features

ATTEMPTS = 200  # seeds to try for a stream that shows what its vector claims
CALM = DecisionOdds(wild=0)
WILD = DecisionOdds(wild=0.7)
_FIELD_TOOLS = {"field", "field-pictures"}
_ALL_MODES = mode_mask(set(Mode) - {Mode.INTRA, Mode.GMC})


@dataclass(frozen=True)
class VectorDesign:
    """A generated vector, and the features without which it would not prove what it says."""

    name: str
    proves: str
    sequence: SequenceHeader
    shows: Iterable[str] = ()
    odds: DecisionOdds = CALM
    order: Sequence[int] = (0, 2, 1, 3)
    as_fields: float = 0.4
    noise: float = 0
    slice_writer: type[RandomSliceWriter] = RandomSliceWriter

    def build(self) -> bytes:
        for attempt in range(ATTEMPTS):
            rng = Random(f"{self.name} {attempt}")
            generator = FrameGenerator(
                self.sequence,
                rng,
                self.odds,
                as_fields=self.as_fields,
                noise=self.noise,
                slice_writer=self.slice_writer,
            )
            stream = pack_stream(self.sequence, generator.frames(self.order))
            if features(stream).issuperset(self.shows):
                return stream
        raise RuntimeError(f"no seed puts all of {self.shows} in the vector {self.name}")


def make_sequence(
    tools: Iterable[str],
    size: tuple[int, int] = (64, 48),
    order: str = "progressive",
    chroma: str = "420",
    bit_depth: int = 8,
    **profile: int,
) -> SequenceHeader:
    video = VideoFormat(
        width=size[0],
        height=size[1],
        chroma=Chroma(chroma),
        bit_depth=bit_depth,
        field_order=FieldOrder(order),
    )
    flags = frozenset(tools)
    if not (video.interlaced or "scan-switch" in flags):
        flags -= _FIELD_TOOLS
    profile.setdefault("modes", _ALL_MODES)
    return SequenceHeader(format=video, flags=flags, profile=Profile(**profile))
