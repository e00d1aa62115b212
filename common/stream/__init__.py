"""The bytes of a `.svmc` stream: its packets, their numbers, and their order."""
