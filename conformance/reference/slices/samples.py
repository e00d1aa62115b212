"""Clause 12.6: a plane's samples."""

from ..basics.notation import clamp, zeros
from .curve import Curve, curve_sample
from .layers import Layers
from .model import COPY, FLAT, LINEAR, PATTERN, PREDICTION, SAMPLES, PlaneModel
from .patterns import Patterns
from .state import SlicePicture


def plane_samples(pic: SlicePicture, plane: int, model: PlaneModel) -> None:
    """12.6"""
    samples = pic.planes[plane]
    layers = Layers(pic, plane)
    patterns = Patterns(pic, plane, layers)
    errors = zeros(layers.plane_width, layers.plane_height)
    pic.errors.append(errors)
    for y in range(layers.plane_height):
        layers.start_row(y)
        for x in range(layers.plane_width):
            mode = model.modes[y >> model.block_log][x // 16]
            if mode == FLAT:
                samples[y, x] = layers.layer_at(SAMPLES, x - 1, y)
            elif mode == PATTERN:
                samples[y, x], layers.magnitudes[y, x] = patterns.pattern_sample(x, y)
            elif mode < LINEAR:
                moved = layers.layer_at(PREDICTION + mode - COPY, x, y)
                samples[y, x] = layers.without_spare_bits(moved)
            else:
                predictor = model.predictors[mode - LINEAR]
                samples[y, x], errors[y, x] = linear_sample(model, layers, x, y, predictor)
                layers.magnitudes[y, x] = abs(errors[y, x])


def linear_sample(
    model: PlaneModel, layers: Layers, x: int, y: int, predictor: list[int]
) -> tuple[int, int]:
    """12.6: the sample and its error."""
    scale_weights = model.scale_filter
    if y == 0:
        predictor = [1024] + [0] * (len(model.predictor_taps) - 1)
        if model.tap_counts[PREDICTION] >= 2:
            predictor[8 + model.tap_counts[SAMPLES]] = 768
            predictor[9 + model.tap_counts[SAMPLES]] = -768
        scale_weights = [256] * 4 + [0] * (len(model.scale_taps) - 4)
    mean = clamp((layers.weigh(model.predictor_taps, predictor, x, y) + 128) >> 8, 0, 4092)
    scale = clamp(layers.weigh(model.scale_taps, scale_weights, x, y) >> 6, 0, 32759) + 8
    sample = curve_sample(model.read, Curve(model.values, model.shape, mean, scale))
    return sample, 4 * sample - mean
