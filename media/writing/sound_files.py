"""One track's sound alone, as WAV or FLAC."""

from collections.abc import Iterable
from typing import Any, BinaryIO

import av
import numpy as np
from av.error import FFmpegError

from ...common.errors import OutputError
from ...common.tracks.contents import Form, Tags
from ..sound.blocks import FORMATS, to_frame
from ..sound.encoding import FLAC_CHANNELS, SoundCoding
from ..sound.layouts import av_layout
from .streams import plain


def coding_of(kind: str, sample: str, form: Form) -> SoundCoding:
    if kind == "wav":
        return SoundCoding(f"pcm_{sample}le")
    if form.channels > FLAC_CHANNELS:
        raise OutputError(
            f".flac holds {FLAC_CHANNELS} channels, and this has {form.channels}; use .wav"
        )
    return SoundCoding("flac", 16 if sample == "s16" else 24)


def write_sound(
    name: str,
    file: BinaryIO,
    coding: SoundCoding,
    form: Form,
    tags: Tags,
    runs: Iterable[np.ndarray],
) -> int:
    """The runs are of the coding's type. Returns how many samples they held."""
    kind, count = "flac" if coding.codec == "flac" else "wav", 0
    options = {"rf64": "auto"} if kind == "wav" else {}
    try:
        with av.open(file, "w", kind, container_options=options) as container:
            container.metadata.update(plain(tags))
            stream: Any = container.add_stream(coding.codec, form.rate)  # pyright: ignore
            context = stream.codec_context
            context.layout, context.format = av_layout(form), FORMATS[coding.dtype.name]
            container.start_encoding()
            for samples in runs:
                container.mux(stream.encode(to_frame(samples, form, count)))
                count += len(samples)
            container.mux(stream.encode(None))
    except FFmpegError as error:
        raise OutputError(f"cannot write {name}: {error.strerror}") from None
    return count
