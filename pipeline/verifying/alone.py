"""Checks a stream without its source: its packets, its pictures, and its fingerprints."""

from collections.abc import Callable

from ...common.tracks.provenance import Edit, Provenance, Remark
from ...decoder.reader import Reader
from ...media.inputs.fingerprints import Fingerprinter
from .findings import Assessment, Finding, Grade
from .tracks import TrackCheck

Progress = Callable[[], None]  # is called for each frame that is checked


def verify_alone(reader: Reader, progress: Progress) -> Assessment:
    """The reader must read on past damage, from a file."""
    provenance = reader.tracks.provenance() or Provenance()
    video, is_proven = check_pictures(reader, provenance, progress)
    findings = [video]
    for track in reader.tracks.contents.tracks:
        stored = provenance.tracks.get(track.id)
        check = TrackCheck(reader, track, stored)
        finding = check.finding()
        if stored and stored.exact and not check.is_proven:
            finding = _unless_explained(finding, provenance)
        findings.append(finding)
        is_proven = is_proven and (check.is_proven or provenance.is_added(track))
    for _ in reader.tracks.attachments():  # reading them reports any that are lost
        pass
    findings += map(noted, provenance.all_remarks())
    faults = fault_findings(reader)
    return Assessment(findings + faults, is_proven and provenance.is_all_there() and not faults)


def check_pictures(
    reader: Reader, provenance: Provenance, progress: Progress
) -> tuple[Finding, bool]:
    """And whether they are, by their fingerprint, just those that were read from the source."""
    decoded_frames = Fingerprinter()
    lost = 0
    for decoded in reader.decode():
        decoded_frames.add_frame(decoded.frame)
        lost += bool(decoded.fault)
        progress()
    words = f"{decoded_frames.count:,} frames"
    figures = {"frames": decoded_frames.count}
    if lost:
        return Finding("video", Grade.DAMAGED, f"{words}, {lost:,} of them lost", figures), False
    if decoded_frames.result() == provenance.pictures:
        words += ", with the source's fingerprint"
        return Finding("video", Grade.INTACT, words, figures), True
    finding = Finding("video", Grade.INTACT, words, figures)
    if provenance.pictures and reader.sequence.lossless:
        finding = _unless_explained(finding, provenance)
    return finding, False


def _unless_explained(finding: Finding, provenance: Provenance) -> Finding:
    """For an exact part that lacks its fingerprint. A repair has said why; nothing else may."""
    if finding.status is Grade.DAMAGED or provenance.is_repaired:
        return finding
    words = f"{finding.detail}, which do not give the source's fingerprint"
    return Finding(finding.item, Grade.DIFFERENT, words, finding.figures)


def noted(remark: Remark) -> Finding:
    """A remark that the file has kept since it was made, or edited."""
    if isinstance(remark, Edit):
        return Finding("edit", Grade.NOTED, remark.text)
    return Finding("record", Grade.NOTED, remark.with_concern())


def fault_findings(reader: Reader) -> list[Finding]:
    return [
        Finding("file", Grade.DAMAGED, str(fault), {"offset": fault.offset})
        for fault in reader.faults
    ]
