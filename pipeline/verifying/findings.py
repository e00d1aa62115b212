"""What a check says of one part of a recording, and of the whole."""

from dataclasses import dataclass, field
from enum import Enum, StrEnum, auto
from typing import Any


class Grade(StrEnum):
    """From the best to the worst."""

    NOTED = "noted"  # worth knowing, and no difference from the source
    IDENTICAL = "identical"
    INTACT = "intact"  # with no source to compare it with
    CUT_OFF = "cut off"  # the source itself ends abruptly
    LOSSY = "lossy"
    EDITED = "edited"  # unlike the source, as the file's history says
    MISSING = "missing"  # the source has it, or more of it
    MENDABLE = "mendable"  # damaged, but its parity makes up for that
    DIFFERENT = "different"
    DAMAGED = "damaged"

    @classmethod
    def worst(cls, statuses: "list[Grade]") -> "Grade":
        return max(statuses, key=list(cls).index)


class Origin(Enum):
    """What the fingerprints say of a part of a source."""

    SAME = auto()  # the file was made from it
    OTHER = auto()
    UNKNOWN = auto()  # the file has no fingerprint, so likeness must decide


@dataclass(frozen=True)
class Finding:
    """One row of a check."""

    item: str
    status: Grade
    detail: str = ""
    figures: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Assessment:
    findings: list[Finding]
    exact: bool  # the file is known to hold all of its source, unchanged

    @property
    def status(self) -> Grade:
        return Grade.worst([finding.status for finding in self.findings])
