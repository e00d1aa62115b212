"""Lists what programs can rely on, one fact a line. Run with a release to record its promises:

python tests/promises/surface.py > tests/promises/release-VERSION.txt
"""

import contextlib
import dataclasses
import enum
import hashlib
import inspect
import io
import json
import re
import tempfile
from pathlib import Path

import numpy as np
import svmc
import svmc.web
import typer
from svmc.cli.main import make_app, run
from svmc.conformance import suite
from svmc.decoder.standalone.builds import header_text
from svmc.encoder.inputs import Options

BROWSER_MANUAL = Path(__file__).parents[2] / "docs" / "browser.md"


def parameters(name, function):
    """A later release may add parameters, but only with defaults: hence the last fact."""
    required = []
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        by_place = parameter.kind is parameter.POSITIONAL_OR_KEYWORD
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        yield f"{name}({parameter.name}{default}){f' at {place}' * by_place}"
        required += [parameter.name] * (not default)
    yield f"{name} requires {' '.join(required) or 'nothing'}"


def members(name, kind):
    if issubclass(kind, enum.Enum):
        yield from (f"{name}.{member.name} = {member.value!r}" for member in kind)
    elif issubclass(kind, Exception):
        yield from (f"{name} is a {base.__name__}" for base in kind.__mro__[1:-2])
    else:
        if kind is not svmc.Video:  # which only `open` makes
            yield from parameters(name, kind)
        fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
        yield from (f"{name}.{field.name}" for field in fields)
        for member, value in inspect.getmembers(kind):
            if member in ("__len__", "__iter__", "__getitem__", "__enter__") or member[0] != "_":
                yield f"{name}.{member}"
                if inspect.isfunction(value):
                    yield from parameters(f"{name}.{member}", value)


def python_facts():
    for name in svmc.__all__:
        value = getattr(svmc, name)
        yield name
        if isinstance(value, type):
            yield from members(name, value)
        elif callable(value):
            yield from parameters(name, value)
    yield from (f"MODE_NAMES[{index}] = {name}" for index, name in enumerate(svmc.MODE_NAMES))
    yield from (f"setting {name}" for name in Options.__annotations__)


def flag_facts():
    for name, command in typer.main.get_command(make_app()).commands.items():
        for option in command.params:
            flags = [flag for flag in option.opts if flag[0] == "-"]
            takes = "" if getattr(option, "is_flag", False) else " VALUE"
            yield from (f"svmc {name} {flag}{takes}" for flag in flags)
    yield from (f"tool {line.split()[0]}" for line in ran("encode --list-tools")[1].splitlines())


def ran(line):
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()),
    ):
        return run(line.split()), out.getvalue()


def keys(path, value):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from keys(f"{path}.{key}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from keys(f"{path}[]", inner)


def behaviour_facts():
    """In an empty folder."""
    samples = np.random.default_rng(0).integers(0, 256, (3, 1536), np.uint8)
    frames = b"".join(b"FRAME\n" + frame.tobytes() for frame in samples)
    Path("a.y4m").write_bytes(b"YUV4MPEG2 W32 H32 F25:1 Ip C420\n" + frames)
    yield f"exit {ran('encode a.y4m --bitrate 1M --maxrate 1M --bufsize 1M')[0]}: encode"
    Path("cut.svmc").write_bytes(Path("a.svmc").read_bytes()[:-30])
    for line in [
        "encode a.y4m",
        "encode missing.y4m",
        "encode a.y4m -y --crf 99",
        "encode --no-such-flag",
        "decode a.svmc -o b.y4m",
        "decode a.y4m -o c.y4m",
        "decode cut.svmc",
        "info cut.svmc",
        "decode a.svmc -o d.y4m --start 9",
        "decode a.svmc -o e.avi",
        "no-such-command",
        "bench a.y4m --presets fast --peers x264-medium --steps 2 -o bench",
    ]:
        yield f"exit {ran(line)[0]}: {line}"
    for flags in ("--pictures", "--quick", "--trace 0"):
        found = json.loads(ran(f"info a.svmc --json {flags}")[1])
        # Which modes occur is the encoder's choice.
        yield from (key for key in keys(f"info {flags} ", found) if "modes." not in key)
    yield from keys("bench.json ", json.loads(Path("bench/bench.json").read_bytes()))


def c_facts(header):
    """A later release may add fields, but only at the end of a record."""
    code = " ".join(re.sub(r"/\*.*?\*/", "", header, flags=re.DOTALL).split())
    yield from (f"C {constant}" for constant in re.findall(r"SVMC_\w+ = \d+", code))
    for name, body in re.findall(r"struct (\w+) \{(.*?)\}", code):
        fields = (field.strip() for field in body.split(";")[:-1])
        yield from (f"C {name} has {field} at {place}" for place, field in enumerate(fields))
    for function in re.findall(r"(?:const )?\w+ \*?svmc_\w+\(.*?\)", code):
        yield f"C {function}"


def element_facts(sources, manual):
    """From the JavaScript, by file name. Events are those of the manual that it still names."""
    element = sources["element.js"].partition("export class SvmcVideo")[2].partition("\n}\n")[0]
    members = {
        "gets": r"^  get (\w+)\(|^  (\w+) = ",
        "sets": r"^  set (\w+)\(",
        "method": r"^  (?:async )?(?!constructor|\w+Callback)(\w+)\(",
    }
    for kind, pattern in members.items():
        for found in re.finditer(pattern, element, re.MULTILINE):
            yield f"<svmc-video> {kind} {found[found.lastindex]}"
    script = "".join(sources.values())
    for kind in ("Attribute", "Event"):
        row = re.search(rf"^\| {kind}s \|.*", manual, re.MULTILINE)[0]
        for name in re.findall(r"`([a-z]+)[`=]", row):
            if f'"{name}"' in script:
                yield f"<svmc-video> {kind.lower()} {name}"


def element_sources():
    folder = Path(svmc.web.__file__).with_name("js")
    paths = [folder / "element.js", *folder.glob("playback/*.js"), *folder.glob("controls/*.js")]
    return {path.name: path.read_text("utf-8") for path in paths}


def vector_facts():
    for vector in suite.load_vectors():
        pictures = "".join(vector.expected.md5).encode()
        yield f"vector {vector.name} {hashlib.md5(vector.stream + pictures).hexdigest()}"
        if vector.listing_md5:
            yield f"listing {vector.name} {vector.listing_md5}"
    for vector in suite.load_damaged():
        digest = hashlib.md5(vector.stream).hexdigest()
        yield f"vector {vector.name} {digest} mends to {vector.original.name}"


def facts():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        found = [*python_facts(), *flag_facts(), *behaviour_facts()]
    found += c_facts(header_text())
    found += element_facts(element_sources(), BROWSER_MANUAL.read_text("utf-8"))
    found += vector_facts()
    return list(dict.fromkeys(found))


if __name__ == "__main__":
    print(*facts(), sep="\n")
