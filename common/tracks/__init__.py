"""All of a recording that is not its pictures, as optional packets. See docs/format/tracks.md."""
