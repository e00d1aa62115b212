"""Statistics in words, as rows of cells that the terminal and the HTML report both lay out."""

from fractions import Fraction

from ...common.video import UNSPECIFIED
from .contents import content_rows
from .stats import Record

Rows = list[list[str]]

_SCANS = {
    "progressive": "progressive",
    "tff": "interlaced, top field first",
    "bff": "interlaced, bottom field first",
}
# The common codes of ITU-T H.273, which mostly agree between matrix, primaries and transfer.
_COLOUR_CODES = {1: "BT.709", UNSPECIFIED: "unspecified", 5: "BT.470 BG", 6: "BT.601", 9: "BT.2020"}
_OWN_CODES = {
    "matrix": {0: "RGB", 8: "YCgCo"},
    "primaries": {12: "P3-D65"},
    "transfer": {9: "log", 13: "sRGB", 16: "PQ", 18: "HLG"},
}


def overview(summary: Record) -> Rows:
    s = summary
    chroma = ":".join(s["chroma"])
    colour = [
        f"{field} {(_COLOUR_CODES | own).get(s[field], f'code {s[field]}')}"
        for field, own in _OWN_CODES.items()
    ]
    display = [f"pixel aspect {(s['pixel_aspect'] or 'unspecified').replace('/', ':')}"]
    display += [f"chroma siting {s['chroma_siting']}"]
    if s["mirrored"]:
        display.append("mirrored")
    if s["rotation"]:
        display.append(f"turned {s['rotation']}° clockwise")
    kinds = ", ".join(f"{s['kinds'][kind]:,} {kind}" for kind in "IPB" if kind in s["kinds"])
    rate = f"{float(Fraction(s['frame_rate'])):.5g} frames/s"
    rows = [
        ["Video", f"{s['width']}x{s['height']}, {chroma}, {s['bit_depth']} bits"],
        ["Scan", _SCANS[s["field_order"]]],
        ["Length", f"{s['frames']:,} frames at {rate}, {s['seconds']:.2f} s"],
        ["Size", f"{s['bytes']:,} bytes, {s['bit_rate'] / 1000:,.1f} kbit/s"],
        ["Colour", ", ".join([f"{'full' if s['full_range'] else 'limited'} range", *colour])],
        ["Display", ", ".join(display)],
        ["Coding", f"format {s['format_version']}, {'lossless' if s['lossless'] else 'lossy'}"],
        ["Pictures", f"{kinds or 'none'}; key frames: {len(s['key_frames']):,}"],
        ["Tools", ", ".join(s["tools"]) or "none"],
    ]
    if s["buffer"]:
        rows.append(["Buffer", buffer_verdict(s["buffer"])])
    return rows + content_rows(summary)


def buffer_verdict(buffer: Record) -> str:
    model = f"{buffer['size'] / 1000:,g} kbit filled at {buffer['max_rate'] / 1000:,g} kbit/s"
    if buffer["ok"]:
        return f"{model}: holds, never below {buffer['lowest_level'] / buffer['size']:.0%} full"
    frames = buffer["underflow_frames"]
    return f"{model}: runs dry at {len(frames):,} of the frames, first at frame {frames[0]}"


def mode_table(summary: Record) -> Rows:
    modes = sorted(summary["modes"].items(), key=lambda item: -item[1])
    flags = [(f"with {flag.replace('_', ' ')}", s) for flag, s in summary["blocks"].items()]
    return [["Mode", "Area"]] + [[name, f"{share:.1%}"] for name, share in modes + flags if share]


def bits_table(summary: Record) -> Rows:
    total = 8 * summary["bytes"]
    rows = [[kind, f"{n:,}", f"{n / total:.1%}"] for kind, n in summary["bits"].items() if n]
    return [["Syntax", "Bits", "Share"], *rows]


def picture_table(pictures: list[Record]) -> Rows:
    measured = any("psnr" in picture for picture in pictures)
    quality = ["PSNR", "SSIM"] if measured else []
    rows = [["Frame", "Time", "Offset", "Bytes", "Type", "QP", *quality, "References", "Modes"]]
    previous = None
    for picture in pictures:
        second_field = picture["frame"] == previous
        previous = picture["frame"]
        kind = [picture["kind"] or "?", picture["structure"] or "frame"]
        if picture["key"] and not second_field:
            kind.append("key")
        if picture["lost"]:
            kind.append("lost")
        modes = sorted(picture.get("modes", {}).items(), key=lambda item: -item[1])[:3]
        scores = [f"{picture['psnr']:.2f}", f"{picture['ssim']:.4f}"] if "psnr" in picture else []
        rows.append(
            [
                str(picture["frame"]),
                f"{picture['time']:.3f}",
                "" if second_field or picture["offset"] is None else str(picture["offset"]),
                "" if second_field else str(picture["packet_bytes"]),
                " ".join(word for word in kind if word != "frame"),
                "" if picture["qp"] is None else f"{picture['qp']:g}",
                *(scores or [""] * len(quality)),
                " ".join(map(str, picture["references"])),
                ", ".join(f"{name} {share:.0%}" for name, share in modes),
            ]
        )
    return rows


def numeric_columns(rows: Rows) -> list[bool]:
    """Which columns to align to the right, judging by the cells below the heading."""
    return [
        all(cell.strip("0123456789.,%-") == "" for cell in column[1:]) and any(column[1:])
        for column in zip(*rows, strict=True)
    ]


def as_text(rows: Rows) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    aligners = [str.rjust if numeric else str.ljust for numeric in numeric_columns(rows)]
    return "\n".join(
        "  ".join(
            align(cell, width) for cell, width, align in zip(row, widths, aligners, strict=True)
        ).rstrip()
        for row in rows
    )
