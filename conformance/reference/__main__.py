"""python -m svmc.conformance.reference IN.svmc (OUT.y4m | --listing)"""

import argparse
import sys
from pathlib import Path

from .basics.notation import InvalidStream
from .container.packets import read_stream
from .headers.sequence import sequence_header
from .listing import listing
from .process import decode_frames
from .y4m import y4m_frame, y4m_header


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m svmc.conformance.reference",
        description="Decode a stream, slowly, exactly as the specification says.",
    )
    parser.add_argument("input", type=Path, metavar="IN.svmc")
    result = parser.add_mutually_exclusive_group(required=True)
    result.add_argument("output", type=Path, metavar="OUT.y4m", nargs="?")
    result.add_argument(
        "--listing",
        action="store_true",
        help="print all that the stream holds besides its pictures, and decode none of them",
    )
    arguments = parser.parse_args()
    try:
        if arguments.listing:
            print_listing(arguments.input)
        else:
            decode_file(arguments.input, arguments.output)
    except InvalidStream as error:
        sys.exit(f"{arguments.input}: {error}")
    except OSError as error:
        sys.exit(f"{error.filename or arguments.output or 'standard output'}: {error.strerror}")


def print_listing(source: Path) -> None:
    text = listing(source.read_bytes())
    # As bytes, so that a line ends in a line feed on every system.
    with open(sys.stdout.fileno(), "wb", closefd=False) as output:
        output.write(text.encode("ascii"))


def decode_file(source: Path, output: Path) -> None:
    if output.exists() and output.samefile(source):
        sys.exit(f"{output}: the output would replace the input")
    version, header, packets = read_stream(source.read_bytes())
    seq = sequence_header(header, version)
    # Nothing is written until the whole stream has proved valid.
    frames = decode_frames(seq, packets)
    with output.open("wb") as file:
        file.write(y4m_header(seq))
        file.writelines(map(y4m_frame, frames))


if __name__ == "__main__":
    main()
