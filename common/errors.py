"""The one family of exceptions. Each message is a single line that names the cause."""


class SvmcError(Exception):
    """Anything that SVMC refuses or cannot do."""


class SettingsError(SvmcError, ValueError):
    """A setting or argument that is out of range or contradicts another."""


class InputError(SvmcError, ValueError):
    """Source video that is missing, unreadable or of the wrong shape."""


class OutputError(SvmcError):
    """An output that cannot be written."""


class StreamError(SvmcError):
    """A `.svmc` stream that is damaged, or is not ours."""


class UnsupportedError(StreamError):
    """A stream that needs a newer release, or is past this release's limits."""
