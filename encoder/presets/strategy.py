"""The encoder's choices above the level of a block, with their defaults."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ..search.picture_inputs import MAP_LOG
from ..search.training import TrainingLog


@dataclass(frozen=True, kw_only=True)
class Strategy:
    """Decisions above the level of a block."""

    group_size: int  # moving frames from one anchor to the next
    group_span: int  # the most frames, with flashes and repeats
    longest_group: int  # unless the user chooses
    sight: int  # the most frames beyond a group that the lookahead holds
    past_references: int
    future_references: int
    analysis_level: int  # the lookahead works at 2^-level of full size
    motion_level: int  # and finds motion at that level; or at 2 rather than 1
    prefilter_level: int  # the same for the vectors that the pre-filter starts from: 1 or 2
    prefilter_radius: int  # frames on either side
    prefilter_spacing: int  # filter a frame that is at least this far from its references
    alf_rows: int  # of each 8 that ALF is designed on: 2, 4 or 8
    alf_spacing: int  # design it for a frame that is at least this far from its references
    # Bits that it must save in the mean tile, to be worth its time on both sides.
    alf_threshold: float
    alf_tiles: int  # about this many of a plane's tiles are measured
    neural_spacing: int  # as `alf_spacing`, for the neural filter; more than a group: key frames
    dependent_layers: int  # with `quant-switch`: those that keep dependent quantisation
    structure_period: int  # frames between trials of frame against field pictures
    shared_layers: int  # those whose pictures get a spare part for threads
    alf_sharpening: float = 0.0  # luma aims at its source less up to this share of its Laplacian
    alf_clip_index: int = 2  # without `coring`
    lambda_scale: float = 0.08  # the squared error that a bit is worth, in squared quantiser steps
    dependent_qp: float = 0.5  # dependent quantisation works best this much coarser
    cascade: float = 1.0  # scales the fixed offsets between layers; 0 gives one quantiser for all
    field_qp: float = 2.0  # one more such offset, from a frame's first field picture to its second
    crf_offset: float = 8.5  # from --crf to the quantiser of a frame that nothing refers to
    propagation: float = 2.7  # the quantiser falls this much when a block's weight doubles
    renewal: float = 0.8  # in steps: the mean residual that mends half a reference's error
    tail_weight: float = 2.0  # guessed for the last anchor in sight, if frames follow it
    texture_masking: float = 0.75  # to the eye, an error counts by this inverse power of variance
    texture_floor: float = 80.0  # a variance, at 8 bits, below which all is equally flat
    dark_protection: float = 0.7  # and by e to this power more in black
    share_power: float = 0.25  # of a block's weight in its lambda; 0.5 would follow it in full
    pred_weight_slack: float = 0.03  # in steps: a change of light that is not worth its bits
    prefilter_strength: float = 0.6  # the weight of a neighbour that matches exactly
    prefilter_fade: float = 0.7  # of that, from each layer to the next
    prefilter_tolerance: float = 0.5  # in steps: the error at which that weight halves
    prefilter_limit: float = 7.0  # in steps: samples that differ this much do not count
    field_pictures: bool = True
    bi_prediction: bool = True
    fine_vectors: bool = True  # derived vectors keep sixteenths
    inherit: bool = True  # probabilities and side data, from the last frame of the same layer
    warp_margin: float = 1.5  # send warps whose estimated saving is this many times their bits
    warp_rest: int = 2  # pictures of a layer that do without, after one whose warps did not pay
    intra_threshold: int = 200  # of 256 samples: Th in Tanida et al.
    intra_guard: float = 0.45  # see `skips_intra`; 0 for none
    filters: int = 3  # the most in an adaptive set
    weigh_filters: bool = True  # choose their number by rate and distortion
    filter_rounds: int = 4  # of the blocks choosing a filter, and the filters being solved
    whole_sample_taps: bool = True  # filters may also smooth or sharpen whole samples
    filter_tiles: int = 400  # the most 16×16 tiles that they are designed on
    cr_th1: float = 0.0  # Th1 in samples; 0: automatic
    cr_drift_limit: float = 0.5  # in steps: the RMS error at which background is coded again
    table_builder: str = "greedy"  # or the paper's "regulation", "freq", "est" or "genetic"
    table_size: int = 0  # M, a power of two up to 1024; 0: automatic
    table_escape: bool = True
    training_log: TrainingLog = field(default_factory=TrainingLog)  # for training; needs one thread
    tile_watcher: Callable[..., None] | None = None  # for training: sees the neural filter's input

    @property
    def estimated_area(self) -> int:
        """The samples of a 16×16 block at the lookahead's size."""
        return 1 << 2 * (MAP_LOG - self.analysis_level)
