"""Follows the scan from scene to scene: what frames are flagged as, and what they show."""

from collections import deque
from collections.abc import Sequence

from ...common.video import FieldOrder
from ..presets import Recipe
from .combing import FRAMES_EXAMINED, ORDERS, Scan, detect, insists_on_fields
from .source import Source

GLANCE = 3  # frames that are enough to confirm a verdict
TRUSTED_FOR = 64  # frames


class ScanFollower:
    """A verdict holds for frames with the flag that it was made on, until it is checked again.

    Combing overrules a flag. A lack of combing turns the field tools off, but leaves the flag.
    """

    def __init__(self, recipe: Recipe) -> None:
        self._settings, self._usual = recipe.settings, recipe.header.format.field_order
        self._depth, self._switches = recipe.header.profile.depth, "scan-switch" in recipe.tools
        self._flag = self._settings.flagged_scan or self._usual
        self._found: FieldOrder | None = self._usual if self._usual != self._flag else None
        self._due = 0  # the frame from which to look again
        self._recent: deque[Source] = deque(maxlen=FRAMES_EXAMINED)  # moving, with that flag

    def start_scene(self) -> None:
        self._due = 0
        self._recent.clear()

    def judge(self, sources: Sequence[Source]) -> None:
        """Turn the flags of consecutive frames into their scans."""
        if self._settings.flagged_scan:
            self._examine(sources)
        for source in sources:
            flag = source.flag or self._settings.flagged_scan or self._usual
            found = (self._found if flag is self._flag else None) or flag
            source.shown_scan = flag if found is FieldOrder.PROGRESSIVE else found
            source.scan = source.shown_scan if insists_on_fields(self._settings) else found
            source.scan = source.scan if self._switches else self._usual

    def _examine(self, sources: Sequence[Source]) -> None:
        for source in sources:
            if (flag := source.flag or self._settings.flagged_scan or self._usual) != self._flag:
                self._flag, self._found = flag, None
                self.start_scene()
            if not (source.role.is_aside or source in self._recent):
                self._recent.append(source)
        if sources[-1].number < self._due or len(self._recent) < GLANCE:
            return
        lumas = [source.frame.canvas.planes[0] for source in self._recent]
        scan = detect(lumas[-GLANCE:], self._depth)
        doubtful = ORDERS.get(scan) is not (self._found or self._flag)
        if doubtful and (scan is not Scan.UNKNOWN or not self._due):
            scan = detect(lumas, self._depth)
        self._found = ORDERS.get(scan, self._found)
        self._due = sources[-1].number + (TRUSTED_FOR if scan in ORDERS else FRAMES_EXAMINED)
