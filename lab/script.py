"""What the modules that are run with `python -m` share."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..common.errors import SvmcError


@contextmanager
def command_line(module: str, purpose: str | None) -> Iterator[argparse.ArgumentParser]:
    """Bad input ends the block with one line."""
    parser = argparse.ArgumentParser(prog=f"python -m svmc.lab.{module}", description=purpose)
    try:
        yield parser
    except SvmcError as error:
        parser.exit(1, f"{module}: {error}\n")


def training_clips(parser: argparse.ArgumentParser) -> list[Path]:
    parser.add_argument("clips", type=Path, nargs="+", metavar="CLIP")
    return parser.parse_args().clips
