"""How much parity a stream has, in percent. Importing this is cheap."""

from ..errors import SettingsError

PROTECTION, CHECKS, PARITY = 0xA8, 0xA9, 0xAA  # packet types

DEFAULT_PROTECTION = 2.0  # for lossless streams
LEAST_PROTECTION, MOST_PROTECTION = 1, 100
STEPS = 100  # in one percent, as a stream states it

# A longer group survives more, and costs memory and a longer wait when a pipe is damaged.
_GROUP_SIZE = 9 << 20


def check_protection(percent: float) -> None:
    is_number = isinstance(percent, int | float) and not isinstance(percent, bool)
    if not is_number or not (percent == 0 or LEAST_PROTECTION <= percent <= MOST_PROTECTION):
        raise SettingsError(
            f"protect must be 0, or a percentage from {LEAST_PROTECTION} to {MOST_PROTECTION}, "
            f"not {percent!r}"
        )


def group_size(percent: float) -> int:
    """Bytes in each group but the last. Half as many still earn the parity for a 64 kB burst."""
    return round(_GROUP_SIZE * max(DEFAULT_PROTECTION / percent, 1))


def largest_group(percent: float) -> int:
    """The last group takes what is left, which is from a half to one and a half of the usual."""
    return group_size(percent) * 3 // 2
