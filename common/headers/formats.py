"""Which format has what. An older format is the newest with tools off."""

from collections.abc import Iterable
from enum import IntEnum


class Tool(IntEnum):
    """The bits of the sequence header's `tools` (2.1)."""

    LOSSLESS = 0
    FIELD = 1
    FIELD_PICTURES = 2
    MAIF = 3
    MOTION_TABLE = 4
    GMC = 5
    CR = 6
    DEBLOCK = 7
    ALF = 8
    BINARY_SPLIT = 9
    TRANSFORM_SPLIT = 10
    TRANSFORM_CHOICE = 11
    DEPENDENT_QUANT = 12
    ANGULAR = 13
    CFL = 14
    TEMPORAL = 15
    MMVD = 16
    BI_PREDICTION = 17
    FINE_VECTORS = 18
    BDOF = 19
    AFFINE = 20
    WEDGE = 21
    ALF_CLIPPING = 22
    QUANT_SWITCH = 23
    WEIGHTED_PREDICTION = 24
    SCAN_SWITCH = 25
    PULLDOWN = 26
    PALETTE = 27
    BLOCK_COPY = 28
    GRAIN = 29
    SOFT_TAPS = 30
    SLICES = 31
    NEURAL_FILTER = 32
    AMVR = 33
    TERNARY_SPLIT = 34
    JOINT_CHROMA = 35


_USERS_NAMES = {
    Tool.ALF: "wiener",
    Tool.MMVD: "nudge",
    Tool.BDOF: "optical-flow",
    Tool.ALF_CLIPPING: "coring",
    Tool.WEIGHTED_PREDICTION: "light",
}
# The names that users type, from the lowest bit up.
STREAM_TOOLS = tuple(_USERS_NAMES.get(tool, tool.name.lower().replace("_", "-")) for tool in Tool)
# One flag spares a frame's header the fields of all these.
RARE_TOOLS = STREAM_TOOLS[Tool.WEIGHTED_PREDICTION : Tool.GRAIN + 1]


# By version: all the tools that a format has. These are frozen, so a new tool needs a new version.
FORMAT_TOOLS = {
    1: STREAM_TOOLS[: Tool.BDOF + 1],
    2: STREAM_TOOLS[: Tool.GRAIN + 1],
    3: STREAM_TOOLS[: Tool.JOINT_CHROMA + 1],
}
OLDEST_VERSION, NEWEST_VERSION = min(FORMAT_TOOLS), max(FORMAT_TOOLS)


def tools_beyond(version: int) -> tuple[str, ...]:
    """The tools that a format lacks."""
    return STREAM_TOOLS[len(FORMAT_TOOLS[version]) :]


def lowest_version(tools: Iterable[str]) -> int:
    """A stream has the lowest version that holds its tools."""
    wanted = set(tools)
    return next(version for version in FORMAT_TOOLS if wanted.isdisjoint(tools_beyond(version)))


def tool_mask(tools: Iterable[str]) -> int:
    return sum(1 << STREAM_TOOLS.index(name) for name in tools)
