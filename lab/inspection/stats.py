"""Statistics of a stream, as plain data that `svmc info --json` prints as it is."""

from collections import Counter
from fractions import Fraction
from typing import Any

import numpy as np

from ...common.stream.buffer_model import check_buffer
from ...common.times import SECOND
from ...common.video import VideoFormat
from ...decoder.analysis import MODE_NAMES, PictureAnalysis
from ...decoder.reader import Reader
from ...decoder.stream import DecodedFrame
from .contents import describe_contents, describe_provenance

Record = dict[str, Any]
BLOCK_FLAGS = ("skip", "merge", "field_transform", "adaptive_filter")


def lines_per_row(picture: PictureAnalysis) -> int:
    """Frame lines per row of the picture: 2 in a field picture."""
    return 1 if picture.structure.name == "FRAME" else 2


def visible_areas(picture: PictureAnalysis, video: VideoFormat) -> np.ndarray:
    """Each block's samples inside the picture; those at the edges reach past it."""
    blocks = picture.blocks
    rows = -(-video.height // lines_per_row(picture))
    widths = np.clip(video.width - blocks["x"].astype(np.int64), 0, blocks["width"])
    heights = np.clip(rows - blocks["y"].astype(np.int64), 0, blocks["height"])
    return widths * heights


class StreamStats:
    """Give it every frame of a reader in display order, then ask for the `summary`."""

    def __init__(self, reader: Reader, keep_pictures: bool = True) -> None:
        self.pictures: list[Record] = []
        self._keep_pictures = keep_pictures
        self._kinds: Counter[str] = Counter()
        self._reader = reader
        self._contents = describe_contents(reader)
        self._packets: list[tuple[int, int, int]] = []  # offset, size and frame number
        self._timestamps: list[int] = []
        self._key_frames: list[int] = []
        self._areas: Counter[str] = Counter()
        self._bits: Counter[str] = Counter()

    def add(self, decoded: DecodedFrame) -> list[Record]:
        """Returns the frame's rows of the picture table."""
        self._timestamps.append(decoded.frame.timestamp)
        if decoded.size:
            self._packets.append((decoded.offset, decoded.size, decoded.number))
        if decoded.key:
            self._key_frames.append(decoded.number)
        header = decoded.header
        shared = {
            "frame": decoded.number,
            "time": float(decoded.frame.timestamp * self._reader.format.tick),
            "offset": decoded.offset if decoded.size else None,
            "packet_bytes": decoded.size,
            "key": decoded.key,
            "lost": decoded.fault is not None,
            "references": [decoded.number + step for step in header.references] if header else [],
        }
        rows = [
            shared | {"kind": each.kind, "structure": each.structure.name.lower(), "qp": each.qp}
            for each in (header.pictures if header else ())
        ] or [shared | {"kind": None, "structure": None, "qp": None}]
        for row, picture in zip(rows, decoded.analysis, strict=False):
            row |= self._measure(picture)
        self._kinds.update(row["kind"] for row in rows if row["kind"])
        if self._keep_pictures:
            self.pictures += rows
        return rows

    def _measure(self, picture: PictureAnalysis) -> Record:
        blocks = picture.blocks
        areas = visible_areas(picture, self._reader.format)
        by_mode = np.bincount(blocks["mode"], areas, len(MODE_NAMES))
        covered = {f"mode {n}": int(area) for n, area in zip(MODE_NAMES, by_mode, strict=True)}
        for flag in BLOCK_FLAGS:
            column = blocks["filter" if flag == "adaptive_filter" else flag]
            covered[flag] = int(areas[column > 0].sum())
        covered["all"] = int(areas.sum())
        self._areas.update(covered)
        self._bits.update(picture.bits)
        shares = _shares(covered)
        return {
            "bits": {kind: round(float(bits), 1) for kind, bits in picture.bits.items()},
            "modes": {name: share for name, share in shares["modes"].items() if share},
            "blocks": shares["blocks"],
            "filters": len(picture.filter_set),
            "motion_table_rows": len(picture.motion_table),
        }

    def summary(self) -> Record:
        reader = self._reader
        video = self._reader.format
        seconds = Fraction(0)
        if self._timestamps:
            span = self._timestamps[-1] - self._timestamps[0]
            last = Fraction(reader.tracks.last_frame, SECOND) or 1 / video.frame_rate
            seconds = max(span, 0) * video.tick + last
        summary = (
            describe_format(video)
            | self._contents
            | describe_provenance(reader)
            | {
                "frames": len(self._timestamps),
                "seconds": float(seconds),
                "bytes": reader.size,
                "bit_rate": round(8 * reader.size / seconds) if seconds else 0,
                "format_version": reader.sequence.version,
                "lossless": reader.sequence.lossless,
                "tools": sorted(reader.sequence.tools),
                "key_frames": self._key_frames,
                "kinds": dict(self._kinds),
                "buffer": self._check_buffer(),
                "faults": [
                    {
                        "offset": fault.offset,
                        "reason": fault.reason,
                        "frames": [[run[0], run[-1]] for run in fault.frames],
                    }
                    for fault in reader.faults
                ],
            }
        )
        if self._areas:
            bits = {kind: round(count) for kind, count in self._bits.most_common()}
            if track_bytes := sum(track.get("bytes", 0) for track in self._contents["tracks"]):
                bits["sound and subtitles"] = 8 * track_bytes
            summary |= _shares(self._areas)
            summary["bits"] = bits | {"framing": 8 * reader.size - sum(bits.values())}
        return summary

    def _check_buffer(self) -> Record | None:
        sequence = self._reader.sequence
        if not (sequence.max_rate and sequence.buffer_size):
            return None
        packets = sorted(self._packets)
        sizes = (size for _, size, _ in packets)
        rate = sequence.max_rate
        capacity = sequence.buffer_size
        check = check_buffer(sizes, rate, capacity, sequence.format.frame_rate)
        return {
            "max_rate": rate,
            "size": capacity,
            "ok": not check.underflows,
            "lowest_level": round(min(check.levels, default=capacity)),
            "underflow_frames": [packets[place][2] for place in check.underflows],
        }


def _shares(areas: dict[str, int]) -> Record:
    total = max(areas["all"], 1)
    return {
        "modes": {name: round(areas[f"mode {name}"] / total, 6) for name in MODE_NAMES},
        "blocks": {flag: round(areas[flag] / total, 6) for flag in BLOCK_FLAGS},
    }


def describe_format(video: VideoFormat) -> Record:
    def ratio(value: Fraction | None) -> str | None:
        return f"{value.numerator}/{value.denominator}" if value else None

    return {
        "width": video.width,
        "height": video.height,
        "chroma": video.chroma.value,
        "bit_depth": video.bit_depth,
        "field_order": video.field_order.value,
        "frame_rate": ratio(video.frame_rate),
        "time_base": ratio(video.tick),
        "pixel_aspect": ratio(video.pixel_aspect),
        "full_range": video.full_range,
        "matrix": video.matrix,
        "primaries": video.primaries,
        "transfer": video.transfer,
        "chroma_siting": video.siting.value,
        "rotation": video.rotation,
        "mirrored": video.mirrored,
    }
