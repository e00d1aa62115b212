"""svmc encode: its flags."""

import os
import re
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from ...common.errors import SettingsError, SvmcError
from ...common.headers.formats import FORMAT_TOOLS, NEWEST_VERSION
from ..messages import warn
from ..options import (
    Aspect,
    AudioTracks,
    Crop,
    End,
    FrameLimit,
    Overwrite,
    Start,
    SubtitleTracks,
    Threads,
    parse_amount,
)
from .batch import Outcome, encode_batch, find_inputs
from .chunked import encode_chunked

if TYPE_CHECKING:
    from ...media.base import ReadOptions
    from ...pipeline.encoding import Job


def _flag(metavar: str, help: str, *names: str):
    return Option(*names, metavar=metavar, help=help)


def _list_tools(wanted: bool) -> None:
    if wanted:
        from ...encoder.settings import TOOLS

        for name, purpose in TOOLS.items():
            print(f"{name:{max(map(len, TOOLS))}}  {purpose}")
        raise Exit


def encode(
    sources: Annotated[
        list[str],
        Argument(
            metavar="IN...",
            help="Any video files or folders of them, images named like %04d.png, "
            "or - for standard input.",
        ),
    ],
    output: Annotated[
        str | None,
        _flag(
            "OUT.svmc",
            "Where to write; - is standard output. For several inputs, a folder. "
            "[default: IN, as .svmc]",
            "-o",
            "--output",
        ),
    ] = None,
    crf: Annotated[
        float | None, _flag("N", "Constant quality, 0 to 51; lower is better. [default: 23]")
    ] = None,
    qp: Annotated[int | None, _flag("N", "Constant quantiser, 0 to 51.")] = None,
    bitrate: Annotated[
        str | None, _flag("RATE", "Mean bits per second of the video alone, such as 800k or 4M.")
    ] = None,
    lossless: Annotated[bool, Option("--lossless", help="Keep every sample exactly.")] = False,
    protect: Annotated[
        float | None,
        _flag("PERCENT", "Parity that mends damage; 0 for none. [default: 2 if lossless, else 0]"),
    ] = None,
    passes: Annotated[int, _flag("1|2", "With 2, --bitrate is met more closely.")] = 1,
    maxrate: Annotated[str | None, _flag("RATE", "Rate that fills the decoder's buffer.")] = None,
    bufsize: Annotated[str | None, _flag("BITS", "Size of that buffer, such as 8M.")] = None,
    preset: Annotated[
        str, _flag("NAME", "veryfast, fast, medium, slow or veryslow: speed against size.")
    ] = "medium",
    tune: Annotated[
        str, _flag("visual|psnr", "Spend bits for the eye, or for research.")
    ] = "visual",
    grain: Annotated[
        bool, Option("--grain", help="Code the clean picture; the decoder puts like grain back.")
    ] = False,
    enable: Annotated[
        list[str] | None, _flag("TOOL,...", "Turn tools on, whatever the preset.")
    ] = None,
    disable: Annotated[list[str] | None, _flag("TOOL,...", "Turn tools off.")] = None,
    list_tools: Annotated[
        bool,
        Option(
            "--list-tools", callback=_list_tools, is_eager=True, help="List the tools and exit."
        ),
    ] = False,
    keyint: Annotated[
        int | None,
        _flag("N", "Most frames between key frames. [default: 250; a second's worth if lossless]"),
    ] = None,
    bframes: Annotated[int | None, _flag("N", "Most B frames in a row; 0 gives low delay.")] = None,
    start: Start = None,
    end: End = None,
    frames: FrameLimit = None,
    crop: Crop = None,
    aspect: Aspect = None,
    field_order: Annotated[
        str, _flag("auto|tff|bff|progressive", "auto looks at each scene's pictures.")
    ] = "auto",
    ivtc: Annotated[
        bool, Option("--ivtc", help="Turn telecined video back into film, at 23.976 frames/s.")
    ] = False,
    structure: Annotated[
        str, _flag("auto|frame|field", "Code interlaced frames whole, or by field.")
    ] = "auto",
    svmc_modes: Annotated[
        str, _flag("SET", "Interlaced modes: frame-field, mpeg2, svmc1, svmc2 or all.")
    ] = "all",
    cr_drift: Annotated[
        str, _flag("bounded|unbounded", "Whether the cr tool refreshes drifting background.")
    ] = "bounded",
    format_version: Annotated[
        int,
        _flag(
            "|".join(map(str, FORMAT_TOOLS)),
            "The highest to write. Format 1 takes more bits, and every release decodes it.",
            "--format",
        ),
    ] = NEWEST_VERSION,
    audio: Annotated[
        str,
        _flag("auto|copy|flac|opus|none", "auto copies compressed sound, and packs PCM as FLAC."),
    ] = "auto",
    audio_bitrate: Annotated[
        str | None, _flag("RATE", "Of each Opus track. [default: 64k a channel]")
    ] = None,
    program: Annotated[
        int | None, _flag("N", "The broadcast programme to take.", "--program", "--programme")
    ] = None,
    video_track: Annotated[int | None, _flag("N", "The video to take, of several.")] = None,
    audio_tracks: AudioTracks = None,
    subtitle_tracks: SubtitleTracks = None,
    size: Annotated[str | None, _flag("WxH", "Size of raw video.")] = None,
    pix_fmt: Annotated[
        str | None, _flag("NAME", "Pixel format of raw video, by FFmpeg's name. [default: yuv420p]")
    ] = None,
    fps: Annotated[
        str | None, _flag("RATE", "Frame rate, such as 30000/1001; replaces the input's timing.")
    ] = None,
    threads: Threads = None,
    workers: Annotated[
        int | None,
        Option(min=1, metavar="N", help="Encode in chunks on N processes; resumes if run again."),
    ] = None,
    scheduler: Annotated[
        str | None, _flag("ADDRESS", "Encode in chunks on a running Dask cluster.")
    ] = None,
    recon: Annotated[
        str | None, _flag("OUT.y4m", "Also write the frames that a decoder will give.")
    ] = None,
    recursive: Annotated[
        bool, Option("-r", "--recursive", help="In a folder, go into its sub-folders too.")
    ] = False,
    skip_done: Annotated[
        bool, Option("--skip-done", help="Pass over each input that has a finished output.")
    ] = False,
    overwrite: Overwrite = False,
) -> None:
    """Compress a recording to a .svmc file, with its sound, subtitles and captions."""
    from ...encoder.inputs import Options, make_settings
    from ...media.base import ReadOptions, parse_rate
    from ...media.uncompressed.raw import parse_size
    from ...pipeline.encoding import Job
    from ...pipeline.sources.options import parse_excerpt, parse_field_order, track_options

    options = Options(
        crf=crf,
        qp=qp,
        bitrate=parse_amount("--bitrate", bitrate),
        lossless=lossless,
        protect=protect,
        maxrate=parse_amount("--maxrate", maxrate),
        bufsize=parse_amount("--bufsize", bufsize),
        preset=preset,
        tune=tune,
        grain=grain,
        enable=",".join(enable or ()),
        disable=",".join(disable or ()),
        bframes=bframes,
        structure=structure,
        svmc_modes=svmc_modes,
        cr_drift=cr_drift,
        threads=threads,
        format_version=format_version,
    )
    if keyint is not None:
        options["keyint"] = keyint
    inputs = find_inputs(sources, recursive)
    several = len(sources) > 1 or os.path.isdir(sources[0])
    if len(inputs) == 1 and output and (output == "-" or output.lower().endswith(".svmc")):
        several = False  # such as a DVD's folder, or all the files of its title
    job = Job(
        output="" if several else output or _default_output(inputs[0].path),
        settings=make_settings(options),
        frames=frames,
        passes=passes,
        ivtc=ivtc,
        recon=recon,
        overwrite=overwrite,
        excerpt=parse_excerpt(start, end, crop, aspect),
    )
    reading = ReadOptions(
        size=parse_size(size) if size else None,
        pixel_format=pix_fmt,
        frame_rate=parse_rate(fps) if fps else None,
        field_order=parse_field_order(field_order),
        exact=lossless,
        warn=warn,
        **track_options(
            audio,
            parse_amount("--audio-bitrate", audio_bitrate),
            program,
            video_track,
            audio_tracks or None,
            subtitle_tracks or None,
        ),
    )

    def encode_one(source: str, job: Job) -> Outcome:
        if workers or scheduler is not None:
            return Outcome(encode_chunked(source, reading, job, workers, scheduler))
        return _encode_here(source, reading, job)

    if several:
        encode_batch(inputs, output, job, skip_done, encode_one)
    elif skip_done and _is_done(inputs[0].path, str(job.output)):
        warn(f"{job.output} is done already")
    elif stop_status := encode_one(inputs[0].path, job).stop_status:
        raise Exit(stop_status)


def _is_done(source: str, output: str) -> bool:
    from ...pipeline.archives import is_done

    return os.path.isfile(source) and os.path.isfile(output) and is_done(source, output)


def _encode_here(source: str, reading: "ReadOptions", job: "Job") -> Outcome:
    from ...pipeline.encoding import encode_source
    from ...pipeline.sources.opening import open_any_source
    from ..monitor import TerminalMonitor

    with open_any_source(source, reading, rewindable=job.rewinds) as opened:
        viewed = job.view_of(opened)
        with TerminalMonitor(viewed, job.frames) as monitor:
            try:
                summary = encode_source(viewed, job, monitor)
            except SvmcError as error:
                if not monitor.was_ended:
                    raise
                warn(str(error))
                raise Exit(monitor.stop_status) from None
        monitor.report(str(job.output), summary)
    return Outcome(summary, monitor.stop_status)


def _default_output(source: str) -> str:
    if source == "-" or (
        os.path.exists(source) and not (os.path.isfile(source) or os.path.isdir(source))
    ):
        raise SettingsError("a piped input has no name to go by; name the output with -o")
    folder, stem = os.path.split(os.path.splitext(source)[0])
    if not os.path.exists(source):  # numbered images
        stem = re.sub(r"[-_. ]*%\d*d", "", stem) or "frames"
    return os.path.join(folder, f"{stem}.svmc")
