"""The ways of running kernels that the environment can ask for. See docs/kernels.md."""

import os

CHECKED = os.environ.get("SVMC_CHECK_BOUNDS") == "1"  # every memory access, and each `assert`
INTERPRETED = os.environ.get("SVMC_INTERPRET") == "1"  # as plain Python, for pdb
PROFILED = os.environ.get("SVMC_PROFILE") == "1"  # with their names told to Linux's perf
