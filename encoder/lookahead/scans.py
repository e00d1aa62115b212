"""Follows the scan from scene to scene: what frames are flagged as, and what they show."""

from collections import deque
from collections.abc import Sequence
from itertools import takewhile

from ...common.video import FieldOrder
from ..analysis.combing import FRAMES_EXAMINED, ORDERS, Scan, detect, insists_on_fields
from ..analysis.source import SourceFrame
from ..presets.recipe import Recipe

GLANCE = 3  # frames that are enough to confirm a verdict
TRUSTED_FOR = 64  # frames


class ScanFollower:
    """A verdict holds for frames with the flag that it was made on, until it is checked again.

    Combing overrules a flag. A lack of combing turns the field tools off, but leaves the flag.
    """

    def __init__(self, recipe: Recipe) -> None:
        self._settings, self._usual = recipe.settings, recipe.header.format.field_order
        self._depth, self._switches = recipe.header.profile.depth, "scan-switch" in recipe.tools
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
            source.scan = source.shown_scan if insists_on_fields(self._settings) else found
            source.scan = source.scan if self._switches else self._usual

    def _examine(self, sources: Sequence[SourceFrame]) -> None:
        self._recent += [s for s in sources if not (s.role.is_disposable or s in self._recent)]
        flag = sources[-1].flag or self._flagged
        if len(self._recent) < GLANCE or (sources[-1].number < self._due and flag in self._found):
            return
        # The flags of some broadcasts flicker, and then tell nothing.
        alike = [*takewhile(lambda s: s.flag is sources[-1].flag, reversed(self._recent))][::-1]
        judged = alike if len(alike) >= GLANCE else list(self._recent)
        lumas = [source.frame.buffer.planes[0] for source in judged]
        scan, known = detect(lumas[-GLANCE:], self._depth), self._found.setdefault(flag, flag)
        if ORDERS.get(scan) is not known and (scan is not Scan.UNKNOWN or not self._due):
            scan = detect(lumas, self._depth)
        if scan in ORDERS:
            self._found |= {source.flag or self._flagged: ORDERS[scan] for source in judged}
        self._due = sources[-1].number + (TRUSTED_FOR if scan in ORDERS else FRAMES_EXAMINED)
