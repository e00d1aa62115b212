"""An optimiser for a small network whose inputs are strongly correlated.

Vyas et al., "SOAP: Improving and Stabilizing Shampoo using Adam": Adam, in the eigenvectors of each
layer's gradients. Neighbouring samples are so alike that plain Adam learns fine detail slowly.
"""

import torch  # pyright: ignore[reportMissingImports]

MOMENTUM = 0.95
MEMORY = 0.99  # of squared gradients
REFRESH = 25  # steps between new eigenvectors


class Soap:
    """For one tensor, which is seen as a matrix with a row for each output."""

    def __init__(self, parameter: torch.Tensor) -> None:
        self._parameter = parameter
        sides = parameter.reshape(len(parameter), -1).shape
        self._mean = torch.zeros(sides)
        self._squares = torch.zeros(sides)
        self._covariances = [torch.zeros(side, side) for side in sides]
        self._bases = [torch.eye(side) for side in sides]
        self._steps = 0

    @torch.no_grad()
    def step(self, rate: float) -> None:
        gradient = self._parameter.grad.reshape(self._mean.shape)
        self._covariances[0].lerp_(gradient @ gradient.T, 1 - MEMORY)
        self._covariances[1].lerp_(gradient.T @ gradient, 1 - MEMORY)
        if self._steps % REFRESH == 0:
            self._turn_bases()
        self._steps += 1
        left, right = self._bases
        self._mean.lerp_(gradient, 1 - MOMENTUM)
        self._squares.lerp_((left.T @ gradient @ right) ** 2, max(1 - MEMORY, 1 / self._steps))
        change = left.T @ self._mean @ right / (self._squares.sqrt() + 1e-12)
        self._parameter -= rate * (left @ change @ right.T).reshape(self._parameter.shape)

    def _turn_bases(self) -> None:
        """The squares go along, as if their directions were independent."""
        bases = [torch.linalg.eigh(each.double())[1].float() for each in self._covariances]
        left, right = ((new.T @ old) ** 2 for new, old in zip(bases, self._bases, strict=True))
        self._squares = left @ self._squares @ right.T
        self._bases = bases
