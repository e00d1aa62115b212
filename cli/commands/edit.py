"""svmc edit"""

from typing import Annotated, Any

from typer import Option

from ...common.errors import SettingsError
from ..editing import Input, Output, conclude, progress_bar
from ..messages import prepare_kernels
from ..options import Aspect, Overwrite

Text = str | None
Texts = list[str] | None  # the flag may be given again


def _flag(metavar: str, help: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=help)


def edit(
    source: Input,
    output: Output,
    title: Annotated[Text, _flag("TEXT", "The recording's title.")] = None,
    tag: Annotated[Texts, _flag("NAME=TEXT", "Set another tag; without TEXT, remove it.")] = None,
    date: Annotated[Text, _flag("1998-07-14[T15:05]", "When it was recorded.")] = None,
    chapters: Annotated[
        Text, _flag("FILE|none", "Chapters: lines like '1:23 Title', CSV, OGM, XML or FFmpeg's.")
    ] = None,
    aspect: Aspect = None,
    crop: Annotated[
        Text, _flag("L,R,T,B|WxH[+X+Y]|auto|none", "Hide the edges; their samples stay.")
    ] = None,
    rotate: Annotated[int | None, _flag("0|90|180|270", "Show it turned clockwise.")] = None,
    mirror: Annotated[
        bool | None, Option("--mirror/--no-mirror", help="Show it flipped left to right, or not.")
    ] = None,
    matrix: Annotated[Text, _flag("NAME", "Such as bt601 or bt709.")] = None,
    primaries: Annotated[Text, _flag("NAME", "Such as bt470bg (PAL) or smpte170m (NTSC).")] = None,
    transfer: Annotated[Text, _flag("NAME", "Such as bt709, pq or hlg.")] = None,
    range: Annotated[Text, _flag("limited|full", "What the samples' levels mean.")] = None,
    add: Annotated[Texts, _flag("FILE", "Add all sound and subtitles of a file.")] = None,
    subtitles: Annotated[Texts, _flag("FILE.srt", "Add subtitles.")] = None,
    drop: Annotated[Texts, _flag("TRACK,...", "Leave tracks out.")] = None,
    language: Annotated[Texts, _flag("[TRACK=]CODE", "Such as 1=en, or de.srt=de.")] = None,
    default: Annotated[Texts, _flag("TRACK|none", "The track to play, of its kind.")] = None,
    shift: Annotated[
        Texts, _flag("[TRACK=]TIME", "Make a track later or earlier: 1=0.2, or audio=-80ms.")
    ] = None,
    encoding: Annotated[
        Text, _flag("NAME", "Of text files that are neither Unicode nor Windows-1252.")
    ] = None,
    protect: Annotated[
        float | None, _flag("PERCENT", "Parity against damage; 0 for none. [default: as IN]")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Copy a .svmc file with other labels or tracks, without coding it again.

    A TRACK is a number, a language, audio, subtitles, or a file that is being added.
    """
    from ...pipeline.editing import relabelling

    for text in tag or ():
        if "=" not in text:
            raise SettingsError(f"--tag {text} is not NAME=TEXT")
    prepare_kernels("decoder")
    with progress_bar("Copying") as progress:
        summary = relabelling.edit(
            source,
            output,
            title=title,
            tags=dict(text.split("=", 1) for text in tag or ()),
            date=date,
            chapters=chapters,
            aspect=aspect,
            crop=crop,
            rotate=rotate,
            mirror=mirror,
            matrix=matrix,
            primaries=primaries,
            transfer=transfer,
            range=range,
            drop=[name for names in drop or () for name in names.split(",")],
            add=add or (),
            subtitles=subtitles or (),
            language=_by_track(language),
            default=default or (),
            shift=_by_track(shift),
            encoding=encoding,
            protect=protect,
            overwrite=overwrite,
            progress=progress,
        )
    conclude([summary])


def _by_track(texts: Texts) -> dict[Any, str]:
    parts = (text.rpartition("=") for text in texts or ())
    return {track: value for track, _, value in parts}
