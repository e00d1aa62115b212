"""A stream's tracks, chapters and the like: as plain data for statistics, and as rows of words."""

from dataclasses import asdict
from typing import Any

from ...common.text import printable
from ...common.times import SECOND, clock, micros
from ...common.tracks.census import TrackCensus
from ...common.tracks.contents import AUDIO, Form, Track
from ...common.tracks.provenance import Provenance
from ...common.video import COLOUR_TAGS
from ...decoder.reader import Reader

Record = dict[str, Any]


def describe_contents(reader: Reader) -> Record:
    """Ask before a pipe's frames are read. Its figures are then of its start alone, so left out."""
    contents = reader.tracks.contents
    census = reader.tracks.census
    whole = reader.seekable
    return {
        "tracks": [_track(track, census.tracks.get(track.id), whole) for track in contents.tracks],
        "chapters": [
            {"start": each.start / SECOND, "end": each.end / SECOND, "tags": each.tags}
            for each in contents.chapters
        ],
        "tags": contents.tags,
        "timecode": contents.timecode or None,
        "attachments": [
            {"name": each.name, "media_type": each.media_type, "bytes": len(each.data)}
            for each in reader.tracks.attachments()
        ],
        "takes": [
            {"start": take.time / SECOND, "date": take.date, "timecode": take.timecode}
            for take in census.takes
        ],
        "captions": bool(census.captioned_frames),
        "displays": [
            asdict(shown) | {"pixel_aspect": shown.pixel_aspect and str(shown.pixel_aspect)}
            for shown in census.displays
        ],
    }


def describe_provenance(reader: Reader) -> Record:
    """Ask after a pipe's frames are read."""
    provenance = reader.tracks.provenance() or Provenance()
    fingerprints = {"source": provenance.source, "pictures": provenance.pictures}
    for number, track in provenance.tracks.items():
        fingerprints[f"track {number}"] = track.fingerprint
    return {
        "fingerprints": {name: str(each) for name, each in fingerprints.items() if each},
        "stand_ins": [[run.start, run.stop - 1] for run in provenance.stand_ins],
        "record": [
            {"concern": remark.concern.words, "text": str(remark)}
            for remark in provenance.all_remarks()
        ],
    }


def _track(track: Track, seen: TrackCensus | None, whole: bool) -> Record:
    record: Record = {
        name: getattr(track, name)
        for name in ("id", "kind", "codec", "language", "title", "default")
    }
    record |= {"flags": list(track.flags), "tags": track.tags}
    if track.kind == AUDIO:
        record["forms"] = list(map(_form, seen.forms if seen else [track.form]))
    if whole:
        record |= {"packets": seen.packets if seen else 0, "bytes": seen.size if seen else 0}
        record |= {"start": seen.start / SECOND, "end": seen.end / SECOND} if seen else {}
    return record


def _form(form: Form) -> Record:
    from ...media.sound.layouts import layout_name

    return {"sample_rate": form.rate, "channels": form.channels, "layout": layout_name(form)}


def content_rows(summary: Record) -> list[list[str]]:
    rows = [[f"Track {track['id']}", _track_words(track)] for track in summary["tracks"]]
    if summary["captions"]:
        rows.append(["Captions", "CEA-608/708, with the frames"])
    rows += [["Frames shown", words] for words in map(_display_words, summary["displays"]) if words]
    if summary["timecode"]:
        rows.append(["Timecode", summary["timecode"]])
    for take in summary["takes"]:
        words = [clock(micros(take["start"])), take["date"], take["timecode"]]
        rows.append(["Take", ", ".join(filter(None, words))])
    for chapter in summary["chapters"]:
        rows.append(
            ["Chapter", f"{clock(micros(chapter['start']))} {chapter['tags'].get('title', '')}"]
        )
    for file in summary["attachments"]:
        rows.append(["Attached", f"{file['name']} ({file['media_type']}, {file['bytes']:,} bytes)"])
    rows += [["Tag", f"{key}: {value}"] for key, value in summary["tags"].items()]
    rows += [["Fingerprint", f"{name}: {each}"] for name, each in summary["fingerprints"].items()]
    rows += [[each["concern"].capitalize(), each["text"]] for each in summary["record"]]
    return [[printable(cell) for cell in row] for row in rows]


def _track_words(track: Record) -> str:
    forms = (f"{form['layout']} at {form['sample_rate']} Hz" for form in track.get("forms", ()))
    words = [track["kind"], track["codec"], ", then ".join(forms), track["language"]]
    words += [track["title"] and f'"{track["title"]}"', *track["flags"]]
    if "start" in track:
        words.append(f"{clock(micros(track['start']))} to {clock(micros(track['end']))}")
    words.append("bytes" in track and f"{track['bytes']:,} bytes")
    return ", ".join(filter(None, words))


def _display_words(shown: Record) -> str:
    crop = shown["crop"]
    mastering = shown["mastering"]
    light = shown["light_level"]
    words = [
        shown["pixel_aspect"] and f"pixel aspect {shown['pixel_aspect'].replace('/', ':')}",
        any(crop) and "cropped by {} left, {} right, {} top, {} bottom".format(*crop),
        mastering and f"mastered at {mastering[9] / 1e4:g} to {mastering[8] / 1e4:g} cd/m²",
        light and "MaxCLL {}, MaxFALL {}".format(*light),
        shown["active_format"] is not None and f"active format {shown['active_format']}",
    ]
    own_colours = [name for name in COLOUR_TAGS if shown[name] is not None]
    words += [f"{name.replace('_', ' ')} {shown[name]}" for name in own_colours]
    return ", ".join(filter(None, words))
