"""What a file's parity has mended, and how much more it could."""

from ...decoder.reader import Reader
from .findings import Finding, Grade


def protection_findings(reader: Reader) -> list[Finding]:
    """After a pass over the whole file. A file without parity has none."""
    findings = [
        Finding("file", Grade.MENDABLE, mend.describe(), {"offset": mend.offset, "size": mend.size})
        for mend in reader.mended
    ]
    if not (percent := reader.protection):
        return findings
    margin = reader.tracks.file.margin()
    words = f"{percent:g}% parity: {margin}"
    if margin.is_whole:
        grade = Grade.INTACT
    elif reader.faults:
        grade = Grade.DAMAGED
    else:
        grade = Grade.MENDABLE
        if not findings:
            words = f"{percent:g}% parity, which does not agree with the rest of the file"
    figures = {"percent": percent, "margin": margin.burst, "full_margin": margin.full_burst}
    return [Finding("protection", grade, words, figures), *findings]
