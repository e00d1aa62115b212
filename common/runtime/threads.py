"""How many threads to run."""

from ...jit.cores import usable_cores
from ...jit.modes import INTERPRETED
from ..errors import SettingsError


def thread_count(threads: int | None, most_by_default: int = 1 << 16) -> int:
    """The number asked for; or else one for each core that this process may use."""
    if threads is not None and (not isinstance(threads, int) or threads < 1):
        raise SettingsError(f"threads must be a whole number from 1 up, not {threads!r}")
    if INTERPRETED:  # plain Python gains nothing from more, and pdb follows only one
        return 1
    return threads or min(usable_cores(), most_by_default)
