"""Passes over a source's packets."""

from collections.abc import Collection, Generator, Iterator
from contextlib import ExitStack, closing
from itertools import chain

import av
import av.format
from av.error import FFmpegError
from av.stream import Discard

from ...audit.audit import Audit
from ...base import DEFAULT_RATE, ReadOptions
from ...inputs.ledger import Ledger
from ...inputs.source_bytes import Pipe
from ...libav.listening import Listening
from ...libav.versions import ratio
from .account import Account
from .catalogue import Catalogue
from .choice import select
from .early_start import with_early_times
from .opening import Opener, Part
from .packets import InputPacket
from .timeline import Timeline

MAX_FAILURES = 100  # in a row, before a container counts as ended
_NEEDS_ALL_STREAMS = ("dv", "avi")  # DV's sound lies inside its video


class Demuxer:
    """The first part is open from the start, and the first pass reads on from there."""

    def __init__(
        self, data: list[str] | Pipe, name: str, options: ReadOptions, audit: Audit, ledger: Ledger
    ) -> None:
        self._opener = Opener(data, name, options)
        self._audit = audit
        self._ledger = ledger
        self.catalogue = Catalogue()
        with ExitStack() as stack:
            parts = stack.enter_context(closing(self._opener.parts()))
            first = next(parts)
            assert first
            stack.enter_context(first.container)
            self.first = first  # open until the first pass ends
            self.catalogue.of_part(0, first.container)
            if self._opener.has_parts:
                self._catalogue_later_parts()
            self.selection = select(self.catalogue.streams, name, options.choice)
            self._resources = stack.pop_all()
        self._unread: Generator[Part | None] | None = parts
        flags = av.format.Flags(first.container.format.flags)
        self._may_jump = av.format.Flags.ts_discont in flags
        # Matroska is the one container that leaves times out only before its time 0.
        self.may_start_untimed = first.format == "matroska"
        # Whether its packets simply start and stop, as those of a capture do.
        self.is_open_ended = (
            first.format in ("mpegts", "mpeg") or av.format.Flags.no_timestamps in flags
        )
        self._frame_rate = DEFAULT_RATE
        if self.selection.video.index < len(first.container.streams):
            video = first.container.streams[self.selection.video.index]
            self._frame_rate = ratio(getattr(video, "guessed_rate", None)) or DEFAULT_RATE

    def main_pass(self, others: Collection[int], stack: ExitStack) -> Iterator[InputPacket]:
        """The video and some other streams. This pass keeps the account of the whole source.

        Its containers close with `stack`, since the streams are of use after the last packet.
        """
        video = self.selection.video
        known = len(self.catalogue.streams)
        account = Account(video, [video, *self.selection.tracks], self._audit, self._ledger)
        for item in self._pass({video.index, *others}, account, stack):
            if item.index == video.index:
                account.place(item)
            yield item
        account.finish()
        for stream in self.catalogue.streams[known:]:
            if stream.is_content:
                self._ledger.left_out(f"{stream}, which starts too late for a pipe")

    def track_pass(self, indices: Collection[int], stack: ExitStack) -> Iterator[InputPacket]:
        return self._pass(set(indices), None, stack)

    def close(self) -> None:
        self._resources.close()

    def _catalogue_later_parts(self) -> None:
        for number, part in enumerate(self._opener.parts()):
            if part:
                with part.container:
                    self.catalogue.of_part(number, part.container)

    def _pass(
        self, wanted: set[int], account: Account | None, stack: ExitStack
    ) -> Iterator[InputPacket]:
        # Every pass must see the same packets, to find the same jumps of the clock.
        read = wanted | set(self.selection.timed) if self._may_jump else wanted
        packets = self._packets(read, account, stack)
        if self._may_jump:
            packets = Timeline(self.selection.timed, float(1 / self._frame_rate)).mend(packets)
        return (item for item in packets if item.index in wanted)

    def _packets(
        self, read: set[int], account: Account | None, stack: ExitStack
    ) -> Iterator[InputPacket]:
        if self._unread:
            parts = chain([self.first], self._unread)
            self._unread = None
            stack.callback(self.close)
        else:
            parts = stack.enter_context(closing(self._opener.parts()))
        has_video = False
        for number, part in enumerate(parts):
            if part is None:
                self._ledger.unreadable(f"its part after change {number} of streams is unreadable")
                continue
            stack.callback(part.container.close)
            describes_video = False
            for item in self._packets_of(part, number, read, account):
                if item.index == self.selection.video.index and not has_video:
                    has_video = describes_video = True
                yield item
            if not describes_video and part is not self.first:
                part.container.close()

    def _packets_of(
        self, part: Part, number: int, read: set[int], account: Account | None
    ) -> Iterator[InputPacket]:
        followed = self.catalogue.of_part(number, part.container)
        # A broadcast's other programmes are large, and its walker does without their packets.
        needs_all = part.format in _NEEDS_ALL_STREAMS or (account and part.format != "mpegts")
        for stream, (known, _) in zip(part.container.streams, followed, strict=True):
            stream.discard = Discard.default if needs_all or known.index in read else Discard.all
        if account:
            account.begin_part(part)
        packets = _demuxed(part, account)
        if self.may_start_untimed:
            packets = with_early_times(packets, self._audit)
        for packet in packets:
            known, codec = followed[packet.stream_index]
            offset = None if packet.pos is None else part.offset + packet.pos
            stream = packet.stream
            item = InputPacket(known.index, codec, packet, stream, stream.codec_context, offset)
            if account:
                account.count(item)
            if packet.size and known.index in read:
                yield item
        if account:
            account.end_part(part)


def _demuxed(part: Part, account: Account | None) -> Iterator[av.Packet]:
    """Goes on past errors, since most demuxers find their way again."""
    packets = part.container.demux()
    failures = 0
    while failures < MAX_FAILURES:
        packet = None
        with Listening() as log, part.guard:
            try:
                packet = next(packets, None)
                failures = 0
            except FFmpegError as error:
                packets = part.container.demux()
                failures += 1
                if account:
                    account.fail(f"reading fails ({error.strerror})")
            except IndexError:  # PyAV's, at the very end, if a stream has turned up since it opened
                failures = 0
        if account and log:
            account.hear(log, part)
        if packet is None and not failures:
            return
        if packet is not None and (packet.size or packet.dts is not None):  # else PyAV's end mark
            yield packet
