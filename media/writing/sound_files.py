"""One track's sound alone, as WAV or FLAC."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any, BinaryIO

import av
import numpy as np
from av.error import FFmpegError

from ...common.errors import OutputError
from ...common.tracks.contents import Form, Tags
from ..libav.callbacks import GuardedFile
from ..sound.blocks import FORMATS, to_frame
from ..sound.encoding import FLAC_CHANNELS, SoundCoding
from ..sound.layouts import av_layout
from .labels import plain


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
    kind = "flac" if coding.codec == "flac" else "wav"
    options = {"rf64": "auto"} if kind == "wav" else {}
    guarded = GuardedFile(file)
    container: Any = av.open(guarded, "w", kind, container_options=options)
    count = 0
    try:
        container.metadata.update(plain(tags))
        stream = container.add_stream(coding.codec, form.rate)
        stream.codec_context.layout = av_layout(form)
        stream.codec_context.format = FORMATS[coding.dtype.name]
        with guarded:
            container.start_encoding()
        for samples in runs:
            packets = stream.encode(to_frame(samples, form, count))
            count += len(samples)
            with guarded:
                container.mux(packets)
        with guarded:
            container.mux(stream.encode(None))
            container.close()
    except FFmpegError as error:
        raise OutputError(f"cannot write {name}: {error.strerror}") from None
    finally:
        guarded.abandon()
        with suppress(FFmpegError):
            container.close()
    return count
