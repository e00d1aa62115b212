import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from sample_files import ROOT

ANSWER = """
import sys
from toy.common.caller import answer
print(answer(21), "compiled" if "toy.jit.build" in sys.modules else "cached")
"""


class Toy:
    """A package of the kernel layer and a few small kernels, with a cache of its own."""

    def __init__(self, folder):
        self.folder, self.cache, self.sources = folder, folder / "cache", folder / "toy" / "common"
        shutil.copytree(Path(__file__).with_name("toy"), self.sources)
        shutil.copytree(ROOT / "jit", folder / "toy" / "jit")
        (self.sources / "__init__.py").touch()

    def start(self, script=ANSWER, **variables):
        usual = {k: v for k, v in os.environ.items() if not k.startswith(("SVMC_", "NUMBA_"))}
        ours = {"PYTHONPATH": str(self.folder), "SVMC_CACHE": str(self.cache)}
        return subprocess.Popen(
            [sys.executable, "-B", "-c", script],
            env=usual | ours | variables,
            cwd=self.folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def run(self, script=ANSWER, **variables):
        process = self.start(script, **variables)
        output, messages = process.communicate(timeout=300)
        assert (process.returncode, messages) == (0, "")
        return output.strip()

    def answer_after(self, preamble):
        return self.run(preamble + ANSWER)


@pytest.fixture
def toy(tmp_path):
    return Toy(tmp_path)


@pytest.fixture(scope="session")
def _filled_cache(tmp_path_factory):
    toy = Toy(tmp_path_factory.mktemp("toy"))
    assert toy.run() == "42 compiled"
    return toy.cache


@pytest.fixture
def warm_toy(toy, _filled_cache):
    shutil.copytree(_filled_cache, toy.cache)
    return toy
