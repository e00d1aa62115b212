"""svmc info"""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from ...common.errors import SettingsError, StreamError
from ..messages import ProgressBar, prepare_kernels
from ..options import Threads
from ..streams import StreamPath, check_frame, open_stream

if TYPE_CHECKING:
    from ...decoder.reader import Reader


def info(
    path: StreamPath,
    pictures: Annotated[bool, Option("--pictures", help="Add a table of every picture.")] = False,
    trace: Annotated[
        int | None, Option(min=0, metavar="FRAME", help="List one frame's syntax elements instead.")
    ] = None,
    quick: Annotated[
        bool, Option("--quick", help="Read headers only: no modes, bits or picture checksums.")
    ] = False,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    threads: Threads = None,
) -> None:
    """Describe a stream: its format, modes, bits and buffer."""
    if trace is not None and (quick or pictures):
        raise SettingsError("--trace goes with neither --quick nor --pictures")
    with open_stream(path, threads) as reader:
        if trace is not None:
            _print_trace(reader, trace, as_json)
        else:
            _print_survey(reader, pictures, quick, as_json)


def _print_survey(reader: "Reader", pictures: bool, quick: bool, as_json: bool) -> None:
    import json

    from ...lab.inspection import tables
    from ...lab.inspection.stats import StreamStats

    if not quick:
        prepare_kernels("decoder")
    survey = StreamStats(reader, keep_pictures=pictures)
    total = len(reader) if reader.seekable else None
    with ProgressBar() as bar:
        for decoded in reader.headers() if quick else reader.decode(inspect=True):
            survey.add(decoded)
            bar.update("Reading", decoded.number + 1, total)
    summary = survey.summary()
    if as_json:
        print(json.dumps(summary | ({"pictures": survey.pictures} if pictures else {}), indent=1))
    else:
        parts = [tables.overview(summary)]
        if "modes" in summary:
            parts += [tables.mode_table(summary), tables.bits_table(summary)]
        if pictures:
            parts.append(tables.picture_table(survey.pictures))
        print("\n\n".join(map(tables.as_text, parts)))
    if summary["buffer"] and not summary["buffer"]["ok"]:
        raise StreamError(f"the stream's buffer of {tables.buffer_verdict(summary['buffer'])}")


def _print_trace(reader: "Reader", number: int, as_json: bool) -> None:
    import json

    from ...lab.inspection import tables

    check_frame(reader, number)
    prepare_kernels("decoder")
    decoded = list(reader.decode(number, 1, trace=True))
    if not decoded or not decoded[0].analysis:
        raise StreamError(f"frame {number} is {'lost' if decoded else 'past the end'}")
    traces = [
        {
            "frame": number,
            "kind": picture.kind,
            "structure": picture.structure.name.lower(),
            "elements": [
                {"name": name, "value": int(value), "bits": round(float(bits), 3)}
                for name, value, bits in picture.trace
            ],
        }
        for picture in decoded[0].analysis
    ]
    if as_json:
        print(json.dumps(traces))
        return
    for each in traces:
        print(f"Frame {number}: {each['kind']} picture, {each['structure']}")
        rows = [[e["name"], str(e["value"]), f"{e['bits']:.2f}"] for e in each["elements"]]
        print(tables.as_text([["Element", "Value", "Bits"], *rows]))
