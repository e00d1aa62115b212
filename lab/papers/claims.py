"""What a paper says, beside what we measure, and the verdict that follows from the two."""

from dataclasses import dataclass
from enum import Enum

# Shares of the paper's effect. Our footage and codec are not the paper's, hence the fifth of slack.
REPRODUCED_SHARE, SMALLER_SHARE = 0.8, 0.1
SMALLER_COST = 2  # times the paper's cost
RULE = (
    f"A claim is reproduced if we find at least {REPRODUCED_SHARE:.0%} of the paper's effect, and "
    f"smaller if at least {SMALLER_SHARE:.0%}. A cost is reproduced at up to "
    f"{1 / REPRODUCED_SHARE:g} times the paper's, and the benefit is smaller at up to "
    f"{SMALLER_COST} times. Where the paper gives no figure, the direction decides."
)


class Verdict(Enum):
    REPRODUCED = "reproduced"
    SMALLER = "smaller"
    NOT_REPRODUCED = "not reproduced"


@dataclass(frozen=True)
class Claim:
    """Both figures are effects, so 0 means that the tool changes nothing."""

    text: str  # names the unit, as in "MAIF saves bits, %"
    ours: float  # NaN if the footage did not allow it to be measured
    theirs: float | None  # None if the paper says only that the effect is positive
    format: str = ".1f"
    is_cost: bool = False  # the paper's point is that the figure is no larger

    @property
    def verdict(self) -> Verdict:
        if self.theirs is None:
            return Verdict.REPRODUCED if self.ours > 0 else Verdict.NOT_REPRODUCED
        share = self.ours / self.theirs
        if self.is_cost:
            in_full, in_part = share <= 1 / REPRODUCED_SHARE, share <= SMALLER_COST
        else:
            in_full, in_part = share >= REPRODUCED_SHARE, share >= SMALLER_SHARE
        if in_full:
            return Verdict.REPRODUCED
        return Verdict.SMALLER if in_part else Verdict.NOT_REPRODUCED

    def cells(self) -> list[str]:
        theirs = "above 0" if self.theirs is None else f"{self.theirs:{self.format}}"
        return [self.text, f"{self.ours:{self.format}}", theirs, self.verdict.value]
