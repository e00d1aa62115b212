"""Shows that the vectors can fail: plants one mistake for each tool in a copy of the real decoder.

`python -m svmc.conformance.mistakes [NAME...]` compiles each copy, which takes some seconds.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

_FOLDERS = ("jit", "common", "decoder", "media", "conformance")
_CHECK = """
from svmc.conformance.suite import Outcome, check_own_decoder, load_damaged, load_vectors
vectors = load_vectors() + [each.as_vector for each in load_damaged()]
print(*(v.name for v in vectors if check_own_decoder(v).outcome is not Outcome.PASS))
"""


class PlantedMistake(NamedTuple):
    file: str  # under `common`
    right: str
    wrong: str


MISTAKES = {name: PlantedMistake(*rest) for name, *rest in [
    ("lossless", "picture/residual.py", "(left + above + 2) >> 2", "(left + above + 1) >> 2"),
    ("field", "picture/motion/fetching.py",
     "HALF_LINE if parity else -HALF_LINE", "HALF_LINE if parity else -7"),
    ("svmc", "picture/motion/single_vector.py", "DMV_STEP = PHASES // 2", "DMV_STEP = 7"),
    ("field-pictures", "buffers/picture_setup.py",
     "HALF_LINE * (header.structure", "7 * (header.structure"),
    ("maif", "picture/motion/filter_sets.py", "_HALF // 2) >> 3", "3) >> 3"),
    ("motion-table", "syntax/block/motion.py",
     "halves_x * (PHASES // 2)", "halves_x * (PHASES // 2) + 1"),
    ("gmc", "picture/motion/warp.py", "+ warp.pan", "+ warp.pan + 1"),
    ("cr", "syntax/block/blocks.py", "cell.skip = True", "cell.skip = False"),
    ("deblock", "picture/deblocking.py", "+ 2 * intra", "+ intra"),
    ("wiener", "picture/alf.py", "(3, 5, 6, 7)", "(4, 6, 7, 8)"),
    ("binary-split", "syntax/block/blocks.py", "1 + narrower - shorter", "1 - narrower + shorter"),
    ("transform-split", "picture/tree.py", "split and log_size > 2", "split and log_size > 3"),
    ("transform-choice", "picture/residual.py",
     "place.log_width <= _LONGEST", "place.log_width < _LONGEST"),
    ("dependent-quant", "syntax/block/blocks.py",
     "plane, tools.dependent_quant,", "plane, tools.dependent_quant and plane < 2,"),
    ("angular", "syntax/block/blocks.py", "VERTICAL - 4,", "VERTICAL - 3,"),
    ("cfl", "picture/intra.py", "+= 2 << MODEL_BITS", "+= 1 << MODEL_BITS"),
    ("temporal", "picture/motion/candidates.py",
     "scale(stored.x,", "scale(stored.x + 1,"),
    ("nudge", "picture/motion/candidates.py",
     "sign * x, sign * y", "x, y"),
    ("bi-prediction", "dsp/blocks.py", "((sums >> 4) & 1) + 7", "8"),
    ("fine-vectors", "picture/motion/single_vector.py",
     "if picture.tools.fine_vectors", "if not picture.tools.fine_vectors"),
    ("optical-flow", "picture/motion/inter.py",
     "bdof and sides < 0", "bdof and sides < -4"),
    ("affine", "picture/motion/affine.py", "(x + half) >> _SHIFT", "x >> _SHIFT"),
    ("wedge", "dsp/masks.py", "FULL_MASK // 2) >>", "FULL_MASK // 2 - 1) >>"),
    ("coring", "picture/alf.py", "(5 + clip_index)", "(4 + clip_index)"),
    ("quant-switch", "buffers/picture_setup.py", "if header.plain_quant:", "if False:"),
    ("light", "buffers/weighting.py",
     "bias + UNIT_GAIN // 2", "bias + UNIT_GAIN // 4"),
    ("scan-switch", "buffers/picture_setup.py",
     "int(header.scan ==", "int(sequence.header.field_order =="),
    ("pulldown", "output/lending.py", "loan.parity = lent", "loan.parity = min(lent, 0)"),
    ("palette", "syntax/block/palette.py", "(above[2] == above[1])", "(above[2] == above[0])"),
    ("block-copy", "picture/block_copy.py",
     "(modes.copy_x >> shift_x)", "(modes.copy_x + shift_x >> shift_x)"),
    ("grain", "output/grain.py", "(state >> 18 & 127)", "(state >> 18 & 126)"),
    ("soft-taps", "picture/motion/filter_sets.py", "-37, 229, 71", "-37, 231, 69"),
    ("slices", "lossless/layers.py", "lower[right]) >> 2", "lower[right] + 2) >> 2"),
    ("slices' vectors", "lossless/motion.py", "distance + nearer) //", "distance + nearer - 1) //"),
    ("slices' patterns", "lossless/patterns.py", "ahead if pattern < 2", "ahead if pattern < 1"),
    ("slices' alphabet", "lossless/model.py", "recent = 3", "recent = 1"),
    ("slices' scale", "lossless/linear.py", "0, MAX_SCALE - MIN_SCALE)", "0, MAX_SCALE)"),
    ("neural-filter", "picture/neural/tiles.py", "lower.qp + 1) >> 1", "lower.qp) >> 1"),
    ("amvr", "syntax/block/motion.py",
     "shift_y + modes.coarseness", "shift_y + (modes.coarseness & 1)"),
    ("ternary-split", "picture/tree.py", "after = 3 - before - is_middle", "after = 3 - before"),
    ("middle's centre", "picture/motion/affine.py",
     "2 * (x - across)", "2 * (x & -(1 << cell.log_width))"),
    ("middle's edges", "picture/deblocking.py",
     "cell.y if down else cell.x", "cell.y if down else 0"),
    ("joint-chroma", "picture/joint_chroma.py",
     "other * cosine + _HALF", "other * cosine + _HALF - 1"),
    ("rotated Cr's edges", "syntax/block/blocks.py", "_CR = 0b100", "_CR = 0b000"),
    ("network's range", "dsp/convolution.py", "(1 << 14) - 1", "(1 << 14) - 64"),
    ("quantiser's floor", "syntax/block/blocks.py",
     "change, 0, MAX_QP)", "change, -MAX_QP, MAX_QP)"),
    ("tap's ceiling", "syntax/side.py", "(tap, -_MAX_TAP, _MAX_TAP)", "(tap, -_MAX_TAP, 255)"),
    ("corrected vector", "lossless/motion.py",
     "vector.x = clamp(x, -MAX_VECTOR, MAX_VECTOR)", "vector.x = x"),
    ("steps' floor", "lossless/patterns.py", "_BITS, -_MOST_STEPS,", "_BITS, 1 - _MOST_STEPS,"),
    ("steps' ceiling", "lossless/patterns.py", "_MOST_STEPS)]", "_MOST_STEPS - 1)]"),
    ("steps' range", "lossless/patterns.py", "_MOST_STEPS = 200", "_MOST_STEPS = 201"),
    ("feature weights", "lossless/patterns.py", "_MOST_WEIGHT = 1 << 20", "_MOST_WEIGHT = 1 << 16"),
    ("match_bits", "lossless/state.py", "MAX_MATCH_BITS = 20", "MAX_MATCH_BITS = 21"),
    ("parity", "parity/erasure.py", "0x11D", "0x12B"),
    ("BDOF's dividend", "dsp/bdof.py", "(1 << 23) - 1", "(1 << 24) - 1"),
]}  # fmt: skip


def folder_of(name: str) -> Path:
    return Path(import_module(f"svmc.{name}").__path__[0])


def catchers(mistake: PlantedMistake) -> list[str]:
    """The vectors that fail."""
    with tempfile.TemporaryDirectory() as scratch:
        for name in _FOLDERS:
            shutil.copytree(folder_of(name), Path(scratch, "svmc", name))
        Path(scratch, "svmc", "__init__.py").touch()
        path = Path(scratch, "svmc", "common", mistake.file)
        source = path.read_text("utf-8")
        path.write_text(source.replace(mistake.right, mistake.wrong), "utf-8")
        command = [sys.executable, "-c", _CHECK]
        variables = os.environ | {"PYTHONPATH": scratch}
        return subprocess.check_output(command, cwd=scratch, env=variables, text=True).split()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m svmc.conformance.mistakes")
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(MISTAKES))
    chosen = parser.parse_args().names
    if unknown := set(chosen) - MISTAKES.keys():
        parser.exit(1, f"mistakes: none is named {min(unknown)!r}; --help lists them\n")
    missed = 0
    for tool in chosen or MISTAKES:
        names = catchers(MISTAKES[tool])
        if not names:
            missed += 1
        print(f"{tool:20}{len(names):4} vectors fail", *names[:2], sep="  ", flush=True)
    sys.exit(missed > 0)


if __name__ == "__main__":
    main()
