"""One clip under each of Nakajima's sets of modes, at his bit rate."""

from dataclasses import dataclass, replace
from functools import partial
from math import log, log2

import numpy as np

from ...common.video import VideoFormat
from ...encoder.planning.quantisers import quantiser_step
from ...encoder.settings import Settings
from ..metrics import plane_psnr
from .clips import Clip
from .experiment import Progress
from .runs import Run, paper_settings, run_codec
from .svmc_rate import RateControlledEncoder

BITRATE = 4e6
SAMPLE_RATE = 704 * 480 * 30000 / 1001  # the paper's; the bit rate is scaled to each clip's
RICHER = 1.25  # times the bit rate, for the run that shows what a bit is worth
LEAST_SPAN = 0.03  # between the logarithms of two rates, for a slope to be read from them
QPS_PER_DOUBLING = 5  # of the bit rate
COARSEST_QP = 50  # leaves room for one more
KEYINT = 15
BASELINE = "frame-field"
SETS = {BASELINE: "Frame/Field", "mpeg2": "MPEG-2", "svmc1": "SVMC(I)", "svmc2": "SVMC(II)"}
# The paper's search, which goes by the prediction error and hardly counts bits; and frame seeds.
SEARCH = {
    "field_search": 3, "recasts": 1, "full_range": 15, "hadamard": False, "finalists": 1,
    "halves": True, "lambda_scale": 0.005, "frame_seeds": 9,
}  # fmt: skip


def set_settings(modes: str, qp: int = 0) -> Settings:
    return paper_settings(qp, ("field", "svmc"), svmc_modes=modes, keyint=KEYINT, **SEARCH)


def run_at(clip: Clip, settings: Settings, bitrate: float) -> Run:
    """Rate control overrules the settings' quantiser."""
    return run_codec(clip, settings, open_encoder=partial(RateControlledEncoder, clip, bitrate))


def frame_psnrs(run: Run) -> np.ndarray:
    """Of luma."""
    return np.array([plane_psnr(error, run.clip.format.bit_depth) for error in run.errors[:, 0]])


def percent(part: float, whole: float, of_nothing: float) -> float:
    return 100 * part / whole if whole else of_nothing


@dataclass(frozen=True)
class ClipOutcome:
    clip: Clip
    runs: dict[str, Run]  # by set of modes
    other: Run  # the baseline at another rate

    def psnr(self, modes: str) -> float:
        """The mean of the frames', as in the paper."""
        return float(frame_psnrs(self.runs[modes]).mean())

    def gain(self, modes: str) -> float:
        """Over the baseline at this set's own rate, which is never quite the same."""
        base = self.runs[BASELINE]
        span = log(self.other.bits / base.bits)
        rise = float(frame_psnrs(self.other).mean()) - self.psnr(BASELINE)
        # Both runs may be held at the end of the quantiser's range, and then show no slope.
        slope = rise / span if abs(span) > LEAST_SPAN else 0
        bought = slope * log(self.runs[modes].bits / base.bits)
        return self.psnr(modes) - self.psnr(BASELINE) - bought

    def qps(self, modes: str) -> np.ndarray:
        """Of every macroblock."""
        qps = [picture.blocks["qp"] for frame in self.runs[modes].analyses for picture in frame]
        return np.concatenate(qps).astype(float)

    def quantiser_step(self, modes: str) -> float:
        """The mean, at 8 bits."""
        return float(np.mean(quantiser_step(self.qps(modes), 8)))

    def vector_bits(self, modes: str) -> float:
        """Per P picture."""
        run = self.runs[modes]
        return run.syntax_bits("vectors") / max(len(run.inter_pictures), 1)

    def vector_change(self, modes: str) -> float:
        return percent(self.vector_bits(modes), self.vector_bits(BASELINE), 100) - 100

    def share(self, modes: str, mode: str) -> float:
        """Percent of the motion-compensated area."""
        areas = self.runs[modes].mode_areas()
        return percent(areas[mode], sum(areas.values()) - areas["intra"], 0)


def _bitrate(video: VideoFormat) -> float:
    return BITRATE * video.width * video.height * float(video.frame_rate) / SAMPLE_RATE


def measure(clip: Clip, progress: Progress) -> ClipOutcome:
    """Under the test model's rate control."""
    bitrate = _bitrate(clip.format)
    runs = {}
    for modes, title in SETS.items():
        progress(f"{clip.name}: {title}")
        runs[modes] = run_at(clip, set_settings(modes), bitrate)
    return ClipOutcome(clip, runs, run_at(clip, set_settings(BASELINE), RICHER * bitrate))


def measure_steady(controlled: ClipOutcome, progress: Progress) -> ClipOutcome:
    """The clip's first group of pictures, at the one quantiser that comes near the bit rate."""
    clip = replace(controlled.clip, frames=controlled.clip.frames[:KEYINT])
    progress(f"{clip.name}: at one quantiser")
    guess = min(round(float(controlled.qps(BASELINE).mean())), COARSEST_QP)
    guessed = run_codec(clip, set_settings(BASELINE, guess))
    miss = QPS_PER_DOUBLING * log2(guessed.bitrate / _bitrate(clip.format))
    qp = min(max(guess + round(miss), 0), COARSEST_QP)
    runs = {modes: run_codec(clip, set_settings(modes, qp)) for modes in SETS}
    other = run_codec(clip, set_settings(BASELINE, qp + 1)) if qp == guess else guessed
    return ClipOutcome(clip, runs, other)
