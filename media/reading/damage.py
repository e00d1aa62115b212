"""Tells damage in a stream from the ragged end of a capture."""

from ..inputs.ledger import Ledger


class DamageTracker:
    """Damage waits here until enough packets have followed to show that it is not at the end."""

    def __init__(self, text: str, ledger: Ledger, tail: int) -> None:
        """`tail` is how many last packets a capture's end may break; 0 if the file has an end."""
        self._text = text
        self._ledger = ledger
        self._tail = tail
        self.packets = 0
        self._waiting: list[tuple[int, int | None]] = []  # each one's packet and time

    def add(self, time: int | None) -> None:
        self._waiting.append((self.packets, time))

    def count_packet(self) -> None:
        """Call it after each packet."""
        self.packets += 1
        while self._waiting and self.packets - self._waiting[0][0] > self._tail:
            self._ledger.unreadable(self._text, self._waiting.pop(0)[1])

    def finish(self) -> None:
        for _, time in self._waiting:
            if self._tail:
                self._ledger.cut_off()
            else:
                self._ledger.unreadable(self._text, time)
        self._waiting.clear()
