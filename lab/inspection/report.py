"""One self-contained HTML page about a stream. It loads nothing."""

import base64
import io
from collections.abc import Callable, Iterable, Sequence
from html import escape
from importlib.resources import files
from typing import Protocol

import numpy as np
from PIL import Image

from ...common.errors import InputError
from ...common.video import Frame, VideoFormat
from ...decoder.analysis import PictureAnalysis
from ...decoder.reader import Reader
from ...decoder.stream import DecodedFrame
from ...media.pixels.colour import to_rgb, upright
from .. import metrics
from . import charts, overlays, tables
from .stats import Record, StreamStats

STILL_ROOM = (1000, 750)  # pixels
SHOWN_AT_FIRST = ("modes", "blocks")
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Player(Protocol):
    """The markup that plays the stream, and the policy that it needs in place of `POLICY`."""

    @property
    def html(self) -> str: ...
    @property
    def policy(self) -> str: ...


def build_report(
    reader: Reader,
    title: str,
    source: Iterable[Frame] | None = None,
    stills: Sequence[int] = (),
    progress: Callable[[int], None] = lambda done: None,
    player: Player | None = None,
) -> str:
    """`source` adds PSNR and SSIM. `stills` are frames to show; by default, telling ones."""
    stats, quality = _measure(reader, source, progress)
    summary = stats.summary()
    pictures = stats.pictures
    parts = [f"<h1>{escape(title)}</h1>"]
    parts += [f"<p class=fault>Damage at {escape(str(fault))}</p>" for fault in reader.faults]
    parts += [player.html] if player else []
    parts.append(_table(tables.overview(summary) + quality, heading=False))
    if "modes" in summary:
        parts += _plots(pictures, measured=bool(quality))
        shares = _table(tables.mode_table(summary)) + _table(tables.bits_table(summary))
        parts.append(f"<div class=columns>{shares}</div><h2>Pictures</h2>")
        for number in stills or _telling_frames(pictures):
            for decoded in reader.decode(number, 1, inspect=True):
                parts += _stills(decoded, reader.format)
    table = _table(tables.picture_table(pictures))
    parts.append(f"<h2>Every picture</h2><details><summary>Table</summary>{table}</details>")
    style = files(__package__ or "").joinpath("report.css").read_text("utf-8") + "".join(
        f".show-{name}:checked ~ * .layer.{name} {{ display: revert; }}\n"
        for name in overlays.LAYERS
    )
    style += "".join(
        f".show-{name}:checked ~ .stack :first-child {{ filter: grayscale(1); }}\n"
        for name in overlays.TINTS
    )
    body = "\n".join(parts)
    policy = player.policy if player else POLICY
    return (
        "<!doctype html>\n<html lang=en><head><meta charset=utf-8>"
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        '<meta name=viewport content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{style}</style></head>\n<body>{body}</body></html>\n"
    )


def _measure(
    reader: Reader, source: Iterable[Frame] | None, progress: Callable[[int], None]
) -> tuple[StreamStats, tables.Rows]:
    stats = StreamStats(reader)
    depth = reader.format.bit_depth
    originals = None if source is None else iter(source)
    errors = []
    scores = []
    for decoded in reader.decode(inspect=True):
        rows = stats.add(decoded)
        if originals is not None:
            if (original := next(originals, None)) is None:
                raise InputError(f"the source ends after {decoded.number} frames of {len(reader)}")
            errors.append(metrics.mean_squared_errors(original, decoded.frame))
            scores.append(metrics.ssim(original, decoded.frame, depth))
            for row in rows:
                row |= {"psnr": metrics.psnr(errors[-1], depth), "ssim": scores[-1]}
        progress(decoded.number + 1)
    if not errors:
        return stats, []
    mean = np.mean(errors, axis=0)
    planes = (f"{n} {metrics.plane_psnr(e, depth):.2f}" for n, e in zip("YUV", mean, strict=False))
    psnr = f"{metrics.psnr(mean, depth):.2f} dB ({', '.join(planes)})" if mean.any() else "exact"
    return stats, [["PSNR", psnr], ["SSIM", f"{np.mean(scores):.4f}"]]


def _plots(pictures: list[Record], measured: bool) -> list[str]:
    parts = ["<h2>Bits and quality</h2>", _image(charts.bits_per_picture(pictures), "Bits")]
    curves = {"qp": "QP"} | ({"psnr": "PSNR (dB)", "ssim": "SSIM"} if measured else {})
    parts += [_image(charts.series(pictures, key, name), name) for key, name in curves.items()]
    if not measured:
        parts.append("<p>For PSNR and SSIM, give the original with <code>--source</code>.</p>")
    return [*parts, "<h2>Modes and syntax</h2>", _image(charts.mode_shares(pictures), "Modes")]


def _telling_frames(pictures: list[Record]) -> list[int]:
    """The first frame, the dearest P and B, and where each signalled tool does the most."""
    whole = [picture for picture in pictures if "modes" in picture]
    interests: list[Callable[[Record], float]] = [
        lambda picture: picture["packet_bytes"] if picture["kind"] == "P" else 0,
        lambda picture: picture["packet_bytes"] if picture["kind"] == "B" else 0,
        lambda picture: picture["blocks"]["adaptive_filter"],
        lambda picture: picture["motion_table_rows"],
        lambda picture: picture["modes"].get("gmc", 0),
        lambda picture: picture["modes"].get("cr", 0),
    ]
    # A tool that is never used ties everywhere, and `max` then gives the first frame again.
    return sorted({whole[0]["frame"], *(max(whole, key=key)["frame"] for key in interests)})


def _stills(decoded: DecodedFrame, video: VideoFormat) -> list[str]:
    if not decoded.analysis:
        return [f"<h3>Frame {decoded.number}</h3><p class=fault>This frame is lost.</p>"]
    size = overlays.fit(overlays.display_size(video), STILL_ROOM)
    rgb = to_rgb(decoded.frame, video)
    parts = []
    for picture in decoded.analysis:
        structure = picture.structure.name.lower()
        lines = rgb if structure == "frame" else rgb[structure == "bottom" and len(rgb) > 1 :: 2]
        image = Image.fromarray(np.ascontiguousarray(upright(lines, video))).resize(size)
        name = f"Frame {decoded.number}" + ("" if structure == "frame" else f", {structure} field")
        bits = sum(picture.bits.values())
        parts.append(f"<h3>{name}: {picture.kind}, QP {picture.qp:g}, {bits:,.0f} bits</h3>")
        parts.append(_layered(image, picture, video, name))
        parts.append(_tool_plots(picture))
    return parts


def _layered(image: Image.Image, picture: PictureAnalysis, video: VideoFormat, name: str) -> str:
    """The picture under its overlays, with a check box for each that has something to show."""
    switches = ""
    layers = ""
    legends = ""
    for key, layer in overlays.LAYERS.items():
        overlay = overlays.draw_overlay(picture, video, [key], image.size)
        if overlay.getbbox() is None:
            continue
        identity = "-".join([*name.replace(",", "").split(), key])
        checked = " checked" if key in SHOWN_AT_FIRST else ""
        switches += f"<input type=checkbox class=show-{key} id={identity}{checked}>"
        switches += f"<label for={identity}>{layer.title}</label>"
        layers += _image(_encoded(overlay, "png"), layer.title, classes=f"layer {key}")
        swatches = " ".join(
            f'<span><i class=swatch style="background: rgb{colour}"></i>{label}</span>'
            for label, colour in overlays.legend(picture, [key])
        )
        legends += f'<span class="layer {key}">{swatches}</span> '
    base = _image(_encoded(image, "jpeg"), name, "jpeg")
    return (
        f"<div class=still>{switches}<div class=stack>{base}{layers}</div>"
        f"<p class=legend>{legends}</p></div>"
    )


def _tool_plots(picture: PictureAnalysis) -> str:
    plots = [
        ("Motion table", charts.motion_table, picture.motion_table),
        ("Filter responses", charts.filter_responses, picture.filter_set),
    ]
    figures = "".join(
        f"<figure><figcaption>{title}</figcaption>{_image(plot(values), title)}</figure>"
        for title, plot, values in plots
        if len(values)
    )
    return f"<div class=columns>{figures}</div>"


def _encoded(image: Image.Image, kind: str) -> bytes:
    file = io.BytesIO()
    image.save(file, kind, quality=92)
    return file.getvalue()


def _image(data: bytes, text: str, kind: str = "png", classes: str = "") -> str:
    source = f"data:image/{kind};base64,{base64.b64encode(data).decode()}"
    return f'<img class="{classes}" alt="{escape(text)}" src="{source}">'


def _table(rows: tables.Rows, heading: bool = True) -> str:
    classes = [" class=number" if numeric else "" for numeric in tables.numeric_columns(rows)]
    lines = []
    for y, row in enumerate(rows):
        tags = ["th" if (y if heading else x) == 0 else "td" for x in range(len(row))]
        cells = zip(tags, classes, row, strict=True)
        lines.append("<tr>" + "".join(f"<{t}{c}>{escape(text)}</{t}>" for t, c, text in cells))
    return "<table>" + "\n".join(lines) + "</table>"
