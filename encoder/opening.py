"""Picks the encoder that settings call for: that of blocks, or that of lossless slices."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..common.syntax.sequence_header import SequenceHeader
from ..common.video import VideoFormat
from .results import FirstPassFrame
from .settings import Settings

if TYPE_CHECKING:
    from .lossless.sequence import LosslessEncoder
    from .sequence import SequenceEncoder


def open_encoder(
    format: VideoFormat,
    settings: Settings,
    *,
    keep_recon: bool = False,
    first_pass: Sequence[FirstPassFrame] | None = None,
    live: bool = True,
    header: SequenceHeader | None = None,
) -> SequenceEncoder | LosslessEncoder:
    """A `header` replaces that of the settings. Only the chosen encoder is imported."""
    if header.sliced if header else settings.sliced:
        from .lossless.sequence import LosslessEncoder, sliced_header

        return LosslessEncoder(
            header or sliced_header(format, settings), settings, keep_recon, live
        )
    from .sequence import SequenceEncoder

    return SequenceEncoder(
        format, settings, keep_recon=keep_recon, first_pass=first_pass, live=live, header=header
    )
