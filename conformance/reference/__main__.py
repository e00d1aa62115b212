"""python -m svmc.conformance.reference IN.svmc OUT.y4m"""

import argparse
import sys
from pathlib import Path

from .basics.notation import InvalidStream, Samples
from .container.packets import read_stream
from .headers.sequence import Sequence, sequence_header
from .process import decode_frames


def y4m_header(seq: Sequence) -> bytes:
    colour = ("mono", "420", "422", "444")[seq.chroma]
    if seq.bit_depth == 10:
        colour += "p10" if seq.chroma else "10"
    elif colour == "420":
        colour += {1: "mpeg2", 3: "paldv"}.get(seq.siting, "jpeg")
    aspect = f"{seq.aspect_width}:{seq.aspect_height if seq.aspect_width else 0}"
    return (
        f"YUV4MPEG2 W{seq.width} H{seq.height} F{seq.frames}:{seq.seconds} "
        f"I{'ptb'[seq.field_order]} A{aspect} C{colour} "
        f"XCOLORRANGE={'FULL' if seq.full_range else 'LIMITED'}\n"
    ).encode()


def y4m_frame(planes: list[Samples]) -> bytes:
    return b"FRAME\n" + b"".join(plane.tobytes() for plane in planes)


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m svmc.conformance.reference",
        description="Decode a stream, slowly, exactly as the specification says.",
    )
    parser.add_argument("input", type=Path, metavar="IN.svmc")
    parser.add_argument("output", type=Path, metavar="OUT.y4m")
    paths = parser.parse_args()
    try:
        if paths.output.exists() and paths.output.samefile(paths.input):
            sys.exit(f"{paths.output}: the output would replace the input")
        version, header, packets = read_stream(paths.input.read_bytes())
        seq = sequence_header(header, version)
        # Nothing is written until the whole stream has proved valid.
        frames = decode_frames(seq, packets)
        with paths.output.open("wb") as file:
            file.write(y4m_header(seq))
            file.writelines(map(y4m_frame, frames))
    except InvalidStream as error:
        sys.exit(f"{paths.input}: {error}")
    except OSError as error:
        sys.exit(f"{error.filename or paths.output}: {error.strerror}")


if __name__ == "__main__":
    main()
