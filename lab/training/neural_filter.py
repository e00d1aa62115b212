"""Trains the neural filter on files from `gather_tiles.py`, and writes its weights as JSON.

It needs PyTorch. A released format's weights never change: new ones need a new tool.
"""

import json
import sys
from pathlib import Path

import numpy as np
import torch  # pyright: ignore[reportMissingImports]
from torch.nn import functional  # pyright: ignore[reportMissingImports]

from ...common.dsp.convolution import MOST_WEIGHT, WEIGHT_BITS
from ...common.picture.neural.network import OUTPUTS, STAGES, TRUNK, WIDE
from ...common.picture.neural.tiles import ONE
from ..script import command_line
from .soap import Soap

BATCH = 12
WARM_UP = 100  # steps
PLANES = (slice(0, 4), slice(4, 5), slice(5, 6))  # their channels
LUMA_ONLY = 0.04  # the share of tiles that stand for other chroma formats
CHROMA_WEIGHT = 0.15
# In squared steps. Above this, a tile counts by the logarithm of its error, as in PSNR.
ERROR_FLOOR = 0.015
FLAT_CHANCE = 0.15  # of being drawn, for a tile with little error and so little to teach
OUTPUT_SCALE = 0.125  # corrections are far smaller than samples
WIDE_SCALE = 0.5  # keeps the wide layers within range; it passes through a rectifier unchanged

Layer = tuple[torch.Tensor, torch.Tensor]  # weights and biases


def new_layers() -> list[Layer]:
    shapes = []
    for _ in range(STAGES):
        shapes += [(WIDE, TRUNK, 3, 3), (TRUNK, WIDE, 1, 1)]
    shapes.append((OUTPUTS, TRUNK, 3, 3))
    layers = [
        (torch.randn(shape) * 0.7 / np.sqrt(np.prod(shape[1:])), torch.zeros(shape[0]))
        for shape in shapes
    ]
    layers[-1][0].mul_(0.05)
    return layers


def _without_dc(weights: torch.Tensor) -> torch.Tensor:
    """The first layer sees only differences within each plane, and so no brightness or colour."""
    parts = [weights[:, plane] - weights[:, plane].mean((1, 2, 3), True) for plane in PLANES]
    return torch.cat([*parts, weights[:, OUTPUTS:]], 1)


def corrections(layers: list[Layer], inputs: torch.Tensor) -> torch.Tensor:
    """In steps. The inputs have their border."""
    wide = functional.conv2d(inputs, _without_dc(layers[0][0]), layers[0][1]).relu_()
    trunk = functional.conv2d(wide, *layers[1])
    for stage in range(1, STAGES):
        wide = functional.conv2d(trunk, *layers[2 * stage], padding=1).relu_()
        trunk = trunk + functional.conv2d(wide, *layers[2 * stage + 1])
    return OUTPUT_SCALE * functional.conv2d(trunk, *layers[-1], padding=1)


def _as_batch(tiles: np.ndarray) -> torch.Tensor:
    return torch.from_numpy(tiles).permute(0, 3, 1, 2) / ONE


def _gains(layers: list[Layer], inputs: np.ndarray, targets: np.ndarray) -> torch.Tensor:
    """The mean logarithm of the factor by which the error falls: in luma, and in chroma."""
    wanted = _as_batch(targets)
    errors = torch.stack([wanted, wanted - corrections(layers, _as_batch(inputs))]) ** 2
    by_channel = errors.mean((3, 4))
    luma, chroma = by_channel[..., PLANES[0]].mean(2), by_channel[..., PLANES[0].stop :].mean(2)
    before, after = (torch.stack([luma, chroma], 2) + ERROR_FLOOR).log().mean(1)
    return before - after


def train(
    layers: list[Layer], inputs: np.ndarray, targets: np.ndarray, steps: int, rate: float
) -> None:
    random = np.random.default_rng(0)
    parameters = [each.requires_grad_() for layer in layers for each in layer]
    optimisers = list(map(Soap, parameters))
    recent = torch.zeros(2)
    errors = np.array([np.mean((tile[..., PLANES[0]] / ONE) ** 2) for tile in targets])
    chances = np.clip(errors / ERROR_FLOOR, FLAT_CHANCE, 1)
    batches = random.choice(len(inputs), (steps, BATCH), p=chances / chances.sum())
    for step, chosen in enumerate(batches):
        batch = inputs[chosen], targets[chosen]
        luma_only = random.random(BATCH) < LUMA_ONLY
        for tiles in batch:
            tiles[luma_only, ..., PLANES[0].stop : OUTPUTS] = 0
        gains = _gains(layers, *batch)
        (-gains[0] - CHROMA_WEIGHT * gains[1]).backward()
        torch.nn.utils.clip_grad_norm_(parameters, 1.0)
        for optimiser, parameter in zip(optimisers, parameters, strict=True):
            optimiser.step(rate * min((step + 1) / WARM_UP, 1 - step / steps))
            parameter.grad = None
        recent += gains.detach() * 10 / np.log(10) / 1000
        if step % 1000 == 999:
            print(f"step {step + 1}: {recent[0]:.3f} dB, chroma {recent[1]:.3f}", file=sys.stderr)
            recent.zero_()


def _round_without_dc(weights: np.ndarray) -> np.ndarray:
    """Rounding the running sums keeps each plane's total at exactly 0."""
    for plane in PLANES:
        part = weights[:, plane]
        sums = np.rint(part.reshape(len(part), -1).cumsum(1))
        part[:] = np.diff(sums, prepend=0).reshape(part.shape)
    return weights


def to_integers(layers: list[Layer]) -> list[dict[str, list]]:
    first = _without_dc(layers[0][0]), layers[0][1]
    scaled = []
    for wide, back in zip([first, *layers[2:-1:2]], layers[1::2], strict=True):
        scaled += [(wide[0] * WIDE_SCALE, wide[1] * WIDE_SCALE), (back[0] / WIDE_SCALE, back[1])]
    scaled.append((layers[-1][0] * OUTPUT_SCALE, layers[-1][1] * OUTPUT_SCALE))
    result = []
    for layer in scaled:
        weights, biases = (each.detach().double().numpy() * (1 << WEIGHT_BITS) for each in layer)
        weights = np.rint(weights if result else _round_without_dc(weights)).astype(int)
        assert abs(weights).sum((1, 2, 3)).max() < MOST_WEIGHT and abs(weights).max() < 1 << 15
        biases = np.rint(biases * ONE).astype(int)
        result.append({"weights": weights.tolist(), "biases": biases.tolist()})
    return result


if __name__ == "__main__":
    with command_line("training.neural_filter", __doc__) as parser:
        parser.add_argument("tiles", type=Path, nargs="+", metavar="TILES.npz")
        parser.add_argument(
            "--state", type=Path, required=True, help="goes on from it, and saves it"
        )
        parser.add_argument("--steps", type=int, default=50_000)
        parser.add_argument("--rate", type=float, default=0.002)
        options = parser.parse_args()
    torch.manual_seed(0)
    network = torch.load(options.state) if options.state.exists() else new_layers()
    files = [np.load(path) for path in options.tiles]
    arrays = [np.concatenate([file[name] for file in files]) for name in ("inputs", "targets")]
    train(network, arrays[0], arrays[1], options.steps, options.rate)
    torch.save(network, options.state)
    print(json.dumps(to_integers(network), separators=(",", ":")).replace("]]],", "]]],\n"))
