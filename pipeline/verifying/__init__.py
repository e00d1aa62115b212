"""`svmc verify`: whether a file is whole, and how it stands to its source."""
