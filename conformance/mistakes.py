"""Shows that the vectors can fail: plants one mistake for each tool in a copy of the real decoder.

`python -m svmc.conformance.mistakes [NAME...]` compiles each copy, which takes some seconds.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

_FOLDERS = ("jit", "common", "decoder", "media", "conformance")
_CONTROL = "tool-none"  # which no mistake in an optional tool may touch
_CHECK = """
import sys
from svmc.conformance import suite
vectors = {vector.name: vector for vector in suite.load_vectors()}
print(*(suite.check_own_decoder(vectors[name]).outcome.value for name in sys.argv[1:]))
"""


class Mistake(NamedTuple):
    file: str  # under `common`
    right: str
    wrong: str
    vector: str


MISTAKES = {name: Mistake(*rest) for name, *rest in [
    ("lossless", "picture/residual.py",
     "(left + above + 2) >> 2", "(left + above + 1) >> 2", "tool-lossless"),
    ("field", "picture/motion/fetching.py",
     "HALF_LINE if parity else -HALF_LINE", "HALF_LINE if parity else -7", "mode-field-tff"),
    ("svmc", "picture/motion/single_vector.py",
     "DMV_STEP = PHASES // 2", "DMV_STEP = 7", "mode-dpmc-tff"),
    ("field-pictures", "workspace.py", "HALF_LINE * (parity", "7 * (parity", "field-pictures-tff"),
    ("maif", "picture/motion/filter_sets.py", "_HALF // 2) >> 3", "3) >> 3", "tool-maif"),
    ("motion-table", "syntax/motion.py",
     "scale(x, distance, 2)", "scale(x + 1, distance, 2)", "tool-motion-table"),
    ("gmc", "picture/motion/warp.py", "+ warp.pan", "+ warp.pan + 1", "tool-gmc"),
    ("cr", "syntax/blocks.py",
     "modes.residual = True, False", "modes.residual = False, False", "tool-cr"),
    ("deblock", "picture/deblocking.py", "+ 2 * intra", "+ intra", "tool-deblock"),
    ("wiener", "picture/restoration.py", "(3, 5, 6, 7)", "(4, 6, 7, 8)", "tool-wiener"),
    ("binary-split", "syntax/blocks.py",
     "1 + narrower - shorter", "1 - narrower + shorter", "tool-binary-split"),
    ("transform-split", "picture/tree.py",
     "split and log_size > 2", "split and log_size > 3", "tool-transform-split"),
    ("transform-choice", "picture/residual.py",
     "place.log_width <= 4", "place.log_width <= 3", "tool-transform-choice"),
    ("dependent-quant", "syntax/blocks.py", "plane, tools.dependent_quant,",
     "plane, tools.dependent_quant and plane < 2,", "tool-dependent-quant"),
    ("angular", "syntax/blocks.py", "VERTICAL - 4,", "VERTICAL - 3,", "intra-directions"),
    ("cfl", "picture/intra.py", "+ (2 << MODEL_BITS)", "+ (1 << MODEL_BITS)", "tool-cfl"),
    ("temporal", "picture/motion/candidates.py",
     "return scale(flow.x,", "return scale(flow.x + 1,", "tool-temporal"),
    ("nudge", "picture/motion/candidates.py",
     "x if sides > 0 else -x, y if sides > 0 else -y", "x, y", "tool-nudge"),
    ("bi-prediction", "dsp/blocks.py", "((sums >> 4) & 1) + 7", "8", "tool-bi-prediction"),
    ("fine-vectors", "picture/motion/single_vector.py",
     "if picture.tools.fine_vectors", "if not picture.tools.fine_vectors", "mode-mixed-tff"),
    ("optical-flow", "picture/motion/inter.py",
     "optical_flow and sides < 0", "optical_flow and sides < -4", "tool-optical-flow"),
    ("affine", "picture/motion/affine.py", "(x + half) >> _SHIFT", "x >> _SHIFT", "v2-tool-affine"),
    ("wedge", "dsp/masks.py", "FULL_MASK // 2) >>", "FULL_MASK // 2 - 1) >>", "v2-tool-wedge"),
    ("coring", "picture/restoration.py", "(5 + strictness)", "(4 + strictness)", "v2-tool-coring"),
    ("quant-switch", "workspace.py",
     "&= not header.plain_quant", "&= True", "v2-tool-quant-switch"),
    ("light", "light.py", "bias + UNIT_GAIN // 2", "bias + UNIT_GAIN // 4", "v2-tool-light"),
    ("scan-switch", "workspace.py",
     "int(header.scan is", "int(sequence.format.field_order is", "v2-tool-scan-switch"),
    ("pulldown", "pulldown.py", "self._loan = lends,", "self._loan = 0,", "v2-tool-pulldown"),
    ("palette", "syntax/palette.py",
     "(above[2] == above[1])", "(above[2] == above[0])", "v2-tool-palette"),
    ("block-copy", "picture/block_copy.py",
     "(modes.copy_x >> shift_x)", "(modes.copy_x + shift_x >> shift_x)", "v2-tool-block-copy"),
    ("grain", "grain.py", "(state >> 18 & 127)", "(state >> 18 & 126)", "v2-tool-grain"),
    ("quantiser's floor", "syntax/blocks.py",
     "change), 0, MAX_QP)", "change), 1, MAX_QP)", "clamp-quantiser"),
    ("tap's ceiling", "syntax/side.py",
     "clamp(tap, -127, 127)", "clamp(tap, -127, 126)", "clamp-tap"),
    ("flow's dividend", "dsp/optical_flow.py", "(1 << 23) - 1", "(1 << 24) - 1", "clamp-flow"),
]}  # fmt: skip


def folder_of(name: str) -> Path:
    return Path(import_module(f"svmc.{name}").__path__[0])


def is_caught(mistake: Mistake) -> bool:
    """By its own vector, while the plainest one still passes."""
    with tempfile.TemporaryDirectory() as room:
        for name in _FOLDERS:
            shutil.copytree(folder_of(name), Path(room, "svmc", name))
        Path(room, "svmc", "__init__.py").touch()
        path = Path(room, "svmc", "common", mistake.file)
        path.write_text(path.read_text("utf-8").replace(mistake.right, mistake.wrong), "utf-8")
        command = [sys.executable, "-c", _CHECK, mistake.vector, _CONTROL]
        variables = os.environ | {"PYTHONPATH": room}
        own, control = subprocess.check_output(command, cwd=room, env=variables, text=True).split()
    return own != "pass" and control == "pass"


if __name__ == "__main__":
    missed = 0
    for tool in sys.argv[1:] or MISTAKES:
        caught = is_caught(MISTAKES[tool])
        missed += not caught
        print(
            f"{tool:20}{'caught by' if caught else 'MISSED by'} {MISTAKES[tool].vector}", flush=True
        )
    sys.exit(missed > 0)
