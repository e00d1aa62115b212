"""python -m svmc.conformance.reference IN.svmc (OUT.y4m | an option of --help)"""

import argparse
import sys
from pathlib import Path

from .basics.notation import InvalidStream
from .container.packets import read_stream
from .extraction import extract
from .headers.sequence import sequence_header
from .listing import listing
from .parity.mending import mended
from .process import decode_frames
from .verification import verify
from .y4m import y4m_frame, y4m_header


def main() -> None:
    arguments = argument_parser().parse_args()
    try:
        run(arguments)
    except InvalidStream as error:
        sys.exit(f"{arguments.input}: {error}")
    except OSError as error:
        output = arguments.output or arguments.mend or arguments.tracks or "standard output"
        sys.exit(f"{error.filename or output}: {error.strerror}")


def argument_parser() -> argparse.ArgumentParser:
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
        help="print the stream's tracks and notes, and decode no pictures",
    )
    result.add_argument(
        "--tracks",
        type=Path,
        metavar="FOLDER",
        help="write the sound and subtitles there, and print the time at which each file starts",
    )
    result.add_argument(
        "--check",
        action="store_true",
        help="mend nothing; check packets, parity and fingerprints, and print the provenance",
    )
    result.add_argument(
        "--mend",
        type=Path,
        metavar="OUT.svmc",
        help="write the stream as it was before its damage",
    )
    return parser


def run(arguments: argparse.Namespace) -> None:
    source: Path = arguments.input
    stored = source.read_bytes()
    data = stored if arguments.check else mended(stored)
    if arguments.check:
        print_text(verify(data))
    elif arguments.listing:
        print_text(listing(data))
    elif arguments.tracks:
        write_tracks(data, source, arguments.tracks)
    elif arguments.mend:
        protect_input(source, arguments.mend)
        arguments.mend.write_bytes(data)
    else:
        write_pictures(data, source, arguments.output)
    if data != stored:
        print(f"{source}: the stream is damaged, and its parity has mended it", file=sys.stderr)


def print_text(text: str) -> None:
    # As bytes, so that a line ends in a line feed on every system.
    with open(sys.stdout.fileno(), "wb", closefd=False) as output:
        output.write(text.encode("ascii"))


def write_tracks(data: bytes, source: Path, folder: Path) -> None:
    files, report = extract(data)
    folder.mkdir(exist_ok=True)
    for name, contents in files.items():
        protect_input(source, folder / name)
        (folder / name).write_bytes(contents)
    print_text(report)


def write_pictures(data: bytes, source: Path, output: Path) -> None:
    protect_input(source, output)
    version, header, packets = read_stream(data)
    seq = sequence_header(header, version)
    # Nothing is written until the whole stream has proved valid.
    frames = decode_frames(seq, packets)
    with output.open("wb") as file:
        file.write(y4m_header(seq))
        file.writelines(map(y4m_frame, frames))


def protect_input(source: Path, output: Path) -> None:
    if output.exists() and output.samefile(source):
        sys.exit(f"{output}: the output would replace the input")


if __name__ == "__main__":
    main()
