"""A second reading of a source's bytes, without FFmpeg, for what a demuxer skips in silence.

Each container has a walker, which follows its framing from the first byte to the last and knows
nothing of codecs. It reports bytes that belong to no element, an early end, and elements that
FFmpeg does not pass on.
"""
