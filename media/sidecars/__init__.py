"""Files that go beside a recording: chapters, subtitles and sound."""
