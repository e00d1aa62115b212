"""The native library through ctypes, as a C program would call it."""

import ctypes
from pathlib import Path

from svmc.decoder.core.driver import Event
from svmc.decoder.core.state import Options
from svmc.decoder.standalone import records
from svmc.decoder.standalone.builds import native_files

_NUMBER, _ADDRESS = ctypes.c_int64, ctypes.c_void_p
_RESULTS = {
    "open": _ADDRESS,
    "push": _NUMBER,
    "pull": _NUMBER,
    "message": ctypes.c_char_p,
    "get_plane": _ADDRESS,
    "get_payload": _ADDRESS,
    "get_options": ctypes.POINTER(Options),
    "get_format": ctypes.POINTER(records.Format),
    "get_picture": ctypes.POINTER(records.Picture),
    "get_packet": ctypes.POINTER(records.Packet),
    "get_fault": ctypes.POINTER(records.Fault),
}


def load_library(folder, cpu="any"):
    """Builds it into the folder."""
    name, code = next(iter(native_files(cpu).items()))
    path = Path(folder, f"{cpu}-{name}")
    path.write_bytes(code)
    library = ctypes.CDLL(str(path))
    for function, result in _RESULTS.items():
        getattr(library, f"svmc_{function}").restype = result
    return library


class NativeDecoder:
    def __init__(self, library, **options):
        self._library = library
        self._address = _ADDRESS(library.svmc_open())
        for name, value in options.items():
            setattr(self.get("options"), name, value)

    def call(self, function, *arguments):
        words = [_NUMBER(word) if isinstance(word, int) else word for word in arguments]
        return getattr(self._library, f"svmc_{function}")(self._address, *words)

    def get(self, record):
        return self.call(f"get_{record}").contents

    def close(self):
        self.call("close")

    def events(self, stream, piece=1 << 16):
        """Up to the end or a refusal. The bytes go in so many at a time."""
        at = 0
        while True:
            event = Event(self.call("pull"))
            if event != Event.NEEDS_BYTES:
                yield event
            elif part := stream[at : at + piece]:
                at += self.call("push", part, len(part))
            else:
                self.call("finish")
            if event in (Event.END, Event.REFUSED):
                return

    def planes(self):
        """Copies, as bytes."""
        format = self.get("format")
        counts = [format.width * format.height, *[format.chroma_width * format.chroma_height] * 2]
        sample_size = 1 if format.bit_depth == 8 else 2
        return [
            ctypes.string_at(self.call("get_plane", index), count * sample_size)
            for index, count in enumerate(counts)
            if count
        ]

    def message(self):
        return self._library.svmc_message(_NUMBER(self.get("fault").status)).decode()

    def payload(self):
        return ctypes.string_at(self.call("get_payload"), self.get("packet").length)
