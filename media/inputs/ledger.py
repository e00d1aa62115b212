"""The account of all that a source held and that was not taken as it was."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from ...common.times import SECOND
from ...common.tracks.provenance import Concern, Remark
from ..base import Warn

MAX_REMARKS = 100  # of each concern; further ones are only counted
MAX_SAID = 10  # lines about damage
NEAR = SECOND // 2  # like remarks this close together are one
RETIMED = "the frames' times are replaced (--fps)"


class Ledger:
    """Times go in on the source's own clock, and come out counted from `origin`."""

    def __init__(self, name: str, warn: Warn) -> None:
        self.origin = 0  # microseconds, of the first picture
        self.is_stopped = False  # by the user, so that a broken end is our own doing
        self._name = name
        self._warn = warn
        self._remarks: dict[Concern, list[Remark]] = {concern: [] for concern in Concern}
        self._uncounted: Counter[Concern] = Counter()

    def oddity(self, text: str) -> None:
        """Something that loses nothing. `text` reads on from the source's name."""
        self._add(Remark(Concern.ODDITY, f"the source {text}"))
        self._warn(f"{self._name} {text}")

    def changed(self, text: str) -> None:
        self._add(Remark(Concern.CHANGED, text))

    def left_out(self, part: str) -> None:
        self._add(Remark(Concern.LEFT_OUT, part))

    def cut_off(self) -> None:
        if not self.is_stopped:
            self._add(Remark(Concern.CUT_OFF, "the source breaks off at its end"))

    def unreadable(self, text: str, start: int | None = None, end: int | None = None) -> None:
        span = None if start is None else (start, start if end is None else max(start, end))
        if not self.is_stopped:
            self._add(Remark(Concern.UNREADABLE, text, span))

    def inherit(self, remark: Remark) -> None:
        """What an earlier copy lacked of its own source. The new one loses nothing more by it."""
        text = f"in an earlier copy, {remark.concern.words}: {remark.text}"
        if remark.concern is Concern.ODDITY:
            text = remark.text
        self._add(replace(remark, concern=Concern.ODDITY, text=text))

    @property
    def has_damage(self) -> bool:
        return bool(self._remarks[Concern.UNREADABLE])

    def remarks(self) -> tuple[Remark, ...]:
        """The worst first."""
        listed = []
        for concern in reversed(Concern):
            listed += map(self._from_origin, self._remarks[concern])
            if self._uncounted[concern]:
                listed.append(Remark(concern, "more of the same kind, too many to list"))
        return tuple(listed)

    def report_damage(self) -> None:
        remarks = self.remarks()
        damage = [each for each in remarks if each.concern is Concern.UNREADABLE]
        for remark in damage[:MAX_SAID]:
            self._warn(f"{self._name} is damaged: {remark}")
        if len(damage) > MAX_SAID:
            self._warn(f"{self._name} has more damage; svmc info lists it")
        if not self.has_damage and self._remarks[Concern.CUT_OFF]:
            self._warn(f"{self._name} breaks off at its end; all that can be decoded is used")

    def report_left_out(self, remarks: Iterable[Remark]) -> None:
        """A provenance's remarks go beyond the ledger's, since they tell of an early end."""
        parts = [str(each) for each in remarks if each.concern is Concern.LEFT_OUT]
        if parts:
            self._warn(f"{self._name}: not kept: {'; '.join(parts)}")

    def _add(self, remark: Remark) -> None:
        """A file may be read more than once, so the same remark may come again."""
        known = self._remarks[remark.concern]
        for place, other in enumerate(known):
            if joined := _joined(other, remark):
                known[place] = joined
                return
        if len(known) < MAX_REMARKS:
            known.append(remark)
        else:
            self._uncounted[remark.concern] += 1

    def _from_origin(self, remark: Remark) -> Remark:
        if remark.span is None:
            return remark
        start, end = (max(time - self.origin, 0) for time in remark.span)
        return replace(remark, span=(start, end))


def _joined(one: Remark, other: Remark) -> Remark | None:
    if one.text != other.text:
        return None
    if one.span is None or other.span is None:
        return one if one.span else other
    starts, ends = zip(one.span, other.span, strict=True)
    if max(starts) - min(ends) > NEAR:
        return None
    return replace(one, span=(min(starts), max(ends)))
