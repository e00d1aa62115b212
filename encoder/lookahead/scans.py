"""Follows the scan from scene to scene: what frames are flagged as, and what they show."""

from collections import deque
from collections.abc import Sequence
from itertools import takewhile

from ...common.video import FieldOrder
from ..analysis.combing import FRAMES_EXAMINED, ORDERS, ApparentScan, detect, insists_on_fields
from ..analysis.source import SourceFrame
from ..presets.recipe import Recipe

GLANCE = 3  # frames that are enough to confirm a verdict
TRUSTED_FOR = 64  # frames


class ScanFollower:
    """A verdict holds for frames with the flag that it was made on, until it is checked again.

    Combing overrules a flag. A lack of combing turns the field tools off, but leaves the flag.
    """

    def __init__(self, recipe: Recipe) -> None:
        self._settings = recipe.settings
        self._usual = recipe.header.format.field_order
        self._depth = recipe.header.profile.depth
        self._switches = "scan-switch" in recipe.tools
        self._flagged = self._settings.flagged_scan or self._usual
        self._found = {self._flagged: self._usual}  # by flag
        self._due = 0  # the frame from which to look again
        # Moving, and of this scene.
        self._recent: deque[SourceFrame] = deque(maxlen=FRAMES_EXAMINED)

    def start_scene(self) -> None:
        self._due = 0
        self._recent.clear()

    def judge(self, sources: Sequence[SourceFrame]) -> None:
        """Turn the flags of consecutive frames into their scans."""
        if self._settings.flagged_scan:
            self._examine(sources)
        for source in sources:
            flag = source.flag or self._flagged
            found = self._found.get(flag, flag)
            source.shown_scan = flag if found is FieldOrder.PROGRESSIVE else found
            if not self._switches:
                source.scan = self._usual
            elif insists_on_fields(self._settings):
                source.scan = source.shown_scan
            else:
                source.scan = found

    def _examine(self, sources: Sequence[SourceFrame]) -> None:
        self._recent += [s for s in sources if not (s.role.is_disposable or s in self._recent)]
        last = sources[-1]
        flag = last.flag or self._flagged
        still_trusted = last.number < self._due and flag in self._found
        if len(self._recent) < GLANCE or still_trusted:
            return
        # The flags of some broadcasts flicker, and then tell nothing.
        alike = list(takewhile(lambda s: s.flag is last.flag, reversed(self._recent)))[::-1]
        judged = alike if len(alike) >= GLANCE else list(self._recent)
        lumas = [source.frame.buffer.planes[0] for source in judged]
        known = self._found.setdefault(flag, flag)
        scan = detect(lumas[-GLANCE:], self._depth)
        # Look at all the frames if a glance contradicts the verdict, or a new scene has none.
        if ORDERS.get(scan) is not known and (scan is not ApparentScan.UNKNOWN or not self._due):
            scan = detect(lumas, self._depth)
        if scan in ORDERS:
            self._found |= {source.flag or self._flagged: ORDERS[scan] for source in judged}
        self._due = last.number + (TRUSTED_FOR if scan in ORDERS else FRAMES_EXAMINED)
