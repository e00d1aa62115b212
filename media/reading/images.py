"""Numbered images as a clip."""

from collections.abc import Generator
from contextlib import ExitStack

from ...common.errors import InputError
from ..base import ReadOptions
from ..numbered import NumberedName
from ..source import Labels
from .source import LibavSource
from .video.decoding import InputPicture


class ImageSource(LibavSource):
    """The files that match a name like `%04d.png`, in order, from whichever number is first."""

    def __init__(self, name: str, pattern: NumberedName, options: ReadOptions) -> None:
        numbers = pattern.existing_numbers()
        if not numbers:
            raise InputError(f"no file matches {name}")
        if missing := numbers[-1] - numbers[0] + 1 - len(numbers):
            options.warn(f"{name} lacks {missing} of the numbers {numbers[0]} to {numbers[-1]}")
        self._paths = [pattern.path(number) for number in numbers]
        super().__init__(name, self._paths[:1], options, all_files=self._paths)
        self.files = list(self._paths)
        self.expected_frames = len(numbers)

    def count_frames(self) -> int:
        return len(self._paths)

    def _open_tracks(self) -> Labels:
        return Labels()

    def _is_steady(self) -> bool:
        return True

    def _note_retiming(self, picture: InputPicture, number: int) -> None:
        """Images have no times of their own."""

    def _decode(self) -> Generator[InputPicture]:
        for path in self._paths:
            with ExitStack() as stack:
                pictures = self._pictures_of(self._open([path], path, stack), path, stack)
                yield next(pictures)
                if next(pictures, None):
                    self.ledger.left_out("all but the first picture of an image that has several")
