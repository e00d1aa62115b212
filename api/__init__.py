"""SVMC, a video codec in Python.

`encode` writes a stream and `open` reads one; `Encoder` and `Decoder` do the same piece by piece.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .common.errors import (
        InputError,
        OutputError,
        SettingsError,
        StreamError,
        SvmcError,
        UnsupportedError,
    )
    from .common.tracks.contents import Track
    from .common.video import Chroma, Display, FieldOrder, Frame, Siting, VideoFormat
    from .decoder.analysis import MODE_NAMES, PictureAnalysis
    from .decoder.stream import Decoder
    from .encoder.stream import Encoder, Summary
    from .media.pixels.colour import from_rgb, to_rgb
    from .media.sound.arrays import Sound
    from .pipeline.editing.assembly import EditSummary
    from .pipeline.editing.cutting import cut
    from .pipeline.editing.joining import join
    from .pipeline.editing.relabelling import edit
    from .pipeline.editing.splitting import split
    from .pipeline.encoding import encode
    from .pipeline.exports.export import Exported, export
    from .pipeline.labels import Chapter
    from .pipeline.reading.frames import FrameRange, VideoFrame
    from .pipeline.reading.subtitles import Subtitle
    from .pipeline.reading.video import Video, open
    from .pipeline.repair import Repair, repair
    from .pipeline.verifying.checking import Verification, verify

__all__ = [
    "MODE_NAMES",
    "Chapter",
    "Chroma",
    "Decoder",
    "Display",
    "EditSummary",
    "Encoder",
    "Exported",
    "FieldOrder",
    "Frame",
    "FrameRange",
    "InputError",
    "OutputError",
    "PictureAnalysis",
    "Repair",
    "SettingsError",
    "Siting",
    "Sound",
    "StreamError",
    "Subtitle",
    "Summary",
    "SvmcError",
    "Track",
    "UnsupportedError",
    "Verification",
    "Video",
    "VideoFormat",
    "VideoFrame",
    "cut",
    "edit",
    "encode",
    "export",
    "from_rgb",
    "join",
    "open",
    "repair",
    "split",
    "to_rgb",
    "verify",
]

# A name is imported on first use, so that `svmc --help` does not wait for numpy.
_HOMES = {
    "common.errors": "InputError OutputError SettingsError StreamError SvmcError UnsupportedError",
    "common.tracks.contents": "Track",
    "common.video": "Chroma Display FieldOrder Frame Siting VideoFormat",
    "decoder.analysis": "MODE_NAMES PictureAnalysis",
    "decoder.stream": "Decoder",
    "encoder.stream": "Encoder Summary",
    "pipeline.editing.assembly": "EditSummary",
    "pipeline.editing.cutting": "cut",
    "pipeline.editing.joining": "join",
    "pipeline.editing.relabelling": "edit",
    "pipeline.editing.splitting": "split",
    "pipeline.encoding": "encode",
    "pipeline.exports.export": "Exported export",
    "pipeline.repair": "Repair repair",
    "pipeline.verifying.checking": "Verification verify",
    "pipeline.reading.frames": "FrameRange VideoFrame",
    "pipeline.labels": "Chapter",
    "pipeline.reading.subtitles": "Subtitle",
    "pipeline.reading.video": "Video open",
    "media.pixels.colour": "from_rgb to_rgb",
    "media.sound.arrays": "Sound",
}

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names.split():
                return getattr(_import_module(f"{__name__}.{home}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
