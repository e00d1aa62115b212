"""Changes to a recording's tags, date and chapters."""

import os
from collections.abc import Generator, Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date, datetime, timedelta

from ....common.errors import InputError, SettingsError
from ....common.times import clock
from ....common.tracks.provenance import Changed, Concern, Edit
from ....common.tracks.takes import Take
from ....media.sidecars.chapters import read_chapters
from ...labels import Chapters, listed_chapters, merged_tags, stored_chapters
from ..assembly import Assembly
from ..copying.clip import DATE_TAGS, Item
from ..copying.original import Original


def change_tags(
    assembly: Assembly, tags: Mapping[str, str | None] | None, title: str | None
) -> Iterator[Edit]:
    """An empty value, or None, removes a tag."""
    old = assembly.contents.tags
    new = merged_tags(old, {} if tags is None else tags)
    new = merged_tags(new, {} if title is None else {"title": title})
    assembly.contents = replace(assembly.contents, tags=new)
    if added := sorted(new.keys() - old.keys()):
        yield Edit(Concern.ODDITY, f"tags added: {', '.join(added)}")
    if changed := sorted(name for name, text in old.items() if new.get(name) != text):
        text = f"tags replaced or removed: {', '.join(changed)}"
        yield Edit(Concern.CHANGED, text, changed=Changed.TAGS)


def change_date(assembly: Assembly, original: Original, given: str | date) -> Iterator[Edit]:
    """The takes' dates all move by the same amount, as if the camera's clock had been right."""
    moment, text = _parse_date(given)
    old = assembly.contents.tags
    others = dict.fromkeys(old.keys() & DATE_TAGS, text)
    if "creation_time" in others:  # containers need a whole date there
        others["creation_time"] = moment.isoformat() if len(text) >= len("1998-07-14") else ""
    tags = {key: value for key, value in (old | others | {"date": text}).items() if value}
    assembly.contents = replace(assembly.contents, tags=tags)

    ends = (original.gop_of(0), original.gop_of(len(original) - 1))
    has_dates = any(take.date for gop in ends for take in gop.takes())
    if len(text) >= len("1998-07-14"):
        assembly.items = _with_dates_from(assembly.items, moment, has_time=":" in text)
    elif has_dates:
        raise SettingsError(f"--date {text} needs a day too, since the takes have dates")
    if others or has_dates:
        yield Edit(Concern.CHANGED, "the date set anew", changed=Changed.TAGS | Changed.TAKES)
    else:
        yield Edit(Concern.ODDITY, "the date set", changed=Changed.TAKES)


def _parse_date(given: str | date) -> tuple[datetime, str]:
    """With its text as it is stored. A year or a month alone is as much as many tapes tell."""
    text = str(given).strip()
    for rest in ("", "-01", "-01-01"):
        try:
            moment = datetime.fromisoformat(text + rest)
        except ValueError:
            continue
        if rest:
            return moment, text
        has_time = len(text) > len("1998-07-14")
        return moment, moment.isoformat(" ", "seconds") if has_time else str(moment.date())
    raise SettingsError(f"--date {given} is not a date like 1998, 1998-07-14 or 1998-07-14T15:05")


def _with_dates_from(
    items: Iterable[Item], start: datetime, has_time: bool
) -> Generator[Item, None, None]:
    """Without a time of day, the takes keep theirs."""
    step = None
    for item in items:
        if not isinstance(item, Take) or not item.date:
            yield item
            continue
        try:
            old = datetime.fromisoformat(item.date)
            if step is None and has_time:
                step = start.replace(tzinfo=None) + timedelta(microseconds=item.time) - old
            elif step is None:
                step = start.date() - old.date()
            yield replace(item, date=(old + step).isoformat(" ", "seconds"))
        except (ValueError, TypeError, OverflowError):
            raise InputError(f"the take of {item.date} cannot be moved to that date") from None


def change_chapters(
    assembly: Assembly, original: Original, given: Chapters, encoding: str | None
) -> Iterator[Edit]:
    warn = assembly.warnings.append
    if not isinstance(given, str | os.PathLike):
        listed = listed_chapters(given, warn)
    else:
        listed = [] if given == "none" else read_chapters(given, encoding, warn)
    end = original.time_of(len(original))
    if listed and listed[-1].start >= end:
        late = f"a chapter starts at {clock(listed[-1].start)}"
        raise InputError(f"{late}, and the pictures of {original.name} end at {clock(end)}")
    old = assembly.contents.chapters
    new = tuple(replace(each, end=min(each.end, end)) for each in stored_chapters(listed, end))
    assembly.contents = replace(assembly.contents, chapters=new)
    if old and new != old:
        text = "chapters replaced" if new else "chapters removed"
        yield Edit(Concern.CHANGED, text, changed=Changed.CHAPTERS)
    elif new != old:
        yield Edit(Concern.ODDITY, "chapters added")
