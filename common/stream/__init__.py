"""The bytes of a `.svmc` stream: its packets, their checks and their numbers."""
