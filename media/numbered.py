"""Names that stand for a run of numbered files, such as `shot/%04d.png`."""

import os
import re
from dataclasses import dataclass

_PATTERN = re.compile(r"(.*?)%(0?\d{0,2})d(.*)", re.DOTALL)


@dataclass(frozen=True)
class NumberedName:
    folder: str
    prefix: str
    digits: int
    suffix: str

    @classmethod
    def parse(cls, name: str) -> "NumberedName | None":
        folder, file = os.path.split(name)
        match = _PATTERN.fullmatch(file)
        return match and cls(folder, match[1], int(match[2] or 1), match[3])

    def path(self, number: int) -> str:
        return os.path.join(self.folder, f"{self.prefix}{number:0{self.digits}}{self.suffix}")

    def existing_numbers(self) -> list[int]:
        folder = self.folder or os.curdir
        if not os.path.isdir(folder):
            return []
        pattern = re.compile(f"{re.escape(self.prefix)}([0-9]+){re.escape(self.suffix)}")
        found = (match[1] for file in os.listdir(folder) if (match := pattern.fullmatch(file)))
        return sorted(int(text) for text in found if text == f"{int(text):0{self.digits}}")
