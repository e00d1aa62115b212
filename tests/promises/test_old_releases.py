"""Earlier releases and today's code read each other's files, and the old manuals still hold.

`make old-releases` runs these. Each release is installed from the git history, under build/.
"""

import io
import os
import re
import shlex
import subprocess
import sys
import tarfile
from dataclasses import dataclass, replace

import av
import pytest
from recordings import Audio, frames_of, make_recording, packets_of, sound_of, svmc, tones
from sample_files import ROOT, SVMC, write_clip
from svmc.common.video import Chroma, FieldOrder, VideoFormat
from svmc.conformance.vectors.encoded import scene

pytestmark = pytest.mark.skipif(
    not os.environ.get("SVMC_OLD_RELEASES"), reason="slow; make old-releases runs it"
)

PLAIN = VideoFormat(width=96, height=64)
CLIPS = {
    "plain.y4m": PLAIN,
    "fields.y4m": replace(PLAIN, field_order=FieldOrder.TOP_FIRST),
    "deep.y4m": replace(PLAIN, width=45, height=27, chroma=Chroma.YUV422, bit_depth=10),
}
# Every release takes these.
ENCODES = [
    "plain.y4m",
    "plain.y4m --preset slow --keyint 5",
    "plain.y4m --preset fast --bframes 0 --bitrate 200k",
    "plain.y4m --enable gmc,cr,motion-table,maif",
    "fields.y4m --structure frame",
    "fields.y4m --structure field --qp 20",
    "fields.y4m --lossless",
    "deep.y4m --crf 30",
    "deep.y4m --lossless",
    "tape.mkv",
    "tape.mkv --lossless",
]
NEWER_ENCODES = [
    "fields.y4m --preset veryfast",
    "fields.y4m --preset veryslow",
    "tape.mkv --protect 10",
]


@dataclass(frozen=True)
class Release:
    commit: str
    format: int
    has_tracks: bool

    @property
    def folder(self):
        return ROOT / "build" / "releases" / self.commit

    def install(self):
        """With the dependencies that it asks for, which need not be today's."""
        if (self.folder / "installed").exists():
            return
        archive = subprocess.check_output(["git", "archive", self.commit], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(self.folder / "source", filter="data")
        subprocess.run([sys.executable, "-m", "venv", self.folder / "venv"], check=True)
        pip = [self.folder / "venv/bin/pip", "install", "--quiet", self.folder / "source"]
        subprocess.run(pip, check=True)
        (self.folder / "installed").touch()

    def svmc(self, *arguments):
        variables = os.environ | {"SVMC_CACHE": str(self.folder / "kernels")}
        return subprocess.call([self.folder / "venv/bin/svmc", *arguments], env=variables)

    def examples(self, page, language):
        text = (self.folder / "source" / page).read_text("utf-8")
        return re.findall(rf"(?ms)^```{language}\n(.*?)^```", text)


@pytest.fixture(
    params=[Release("3eca2d1", 1, has_tracks=False), Release("3c84994", 2, has_tracks=True)],
    ids=["0.1.0", "0.2.0"],
)
def release(request, tmp_path, monkeypatch):
    """In a folder with the sources."""
    monkeypatch.chdir(tmp_path)
    for name, video in CLIPS.items():
        write_clip(tmp_path / name, video, scene(video, 10))
    sounds = [Audio("pcm_s16le", tones(0.6), tags={"language": "deu"}), Audio("ac3", tones(0.6))]
    make_recording("tape.mkv", 0.6, sounds, flash=0.2, cues=[(40, 300, "Hello")])
    request.param.install()
    return request.param


def pictures_in(path):
    with open(path, "rb") as file:
        return file.readline().split()[1:3], file.read()


def tracks_in(path):
    with av.open(path) as file:
        labels = [(each.type, each.metadata.get("language")) for each in file.streams]
    sounds = range(sum(kind == "audio" for kind, _ in labels))
    return {
        "labels": labels,
        "times": [frame.time for frame in frames_of(path)],
        "starts": [frames_of(path, "audio", index)[0].time for index in sounds],
        "sound": [part[-1].tobytes() for index in sounds for part in sound_of(path, index)],
        "cues": packets_of(path, "subtitles"),
    }


def assert_read_alike(release, stream, has_tracks):
    for suffix, contents in [("y4m", pictures_in), ("mkv", tracks_in)][: 1 + has_tracks]:
        assert release.svmc("decode", stream, "-o", f"then.{suffix}", "-y") == 0
        assert svmc("decode", stream, "-o", f"now.{suffix}", "-y") == 0
        assert contents(f"now.{suffix}") == contents(f"then.{suffix}")
    if has_tracks:
        assert len(tracks_in("now.mkv")["labels"]) == 4


@pytest.mark.parametrize("line", ENCODES)
def test_its_files_decode_as_they_did(release, line):
    assert release.svmc("encode", *line.split(), "-o", "old.svmc") == 0
    assert_read_alike(release, "old.svmc", release.has_tracks and "tape" in line)
    assert svmc("verify", "old.svmc") == 0


@pytest.mark.parametrize("line", ENCODES + NEWER_ENCODES)
def test_it_decodes_what_is_written_in_its_format(release, line):
    assert svmc("encode", *line.split(), "-o", "new.svmc", "--format", release.format) == 0
    assert_read_alike(release, "new.svmc", release.has_tracks and "tape" in line)


@pytest.mark.parametrize("line", ["tape.mkv", "tape.mkv --lossless"])
def test_it_decodes_its_own_files_once_they_are_cut_and_joined(release, line):
    assert release.svmc("encode", *line.split(), "-o", "old.svmc") == 0
    assert svmc("cut", "old.svmc", "-o", "cut.svmc", "--start", 2, "--end", 12) == 0
    assert svmc("join", "cut.svmc", "old.svmc", "-o", "joined.svmc") == 0
    assert_read_alike(release, "joined.svmc", has_tracks=False)
    assert_read_alike(release, "cut.svmc", release.has_tracks)


def run_today(script):
    """The player needs no screen or speaker, and closes at the end."""
    script = re.sub(r"(?m)^(svmc play \S+)", r"\1 --autoexit", script)
    script = f'svmc() {{ {shlex.join(SVMC)} "$@"; }}\n{script}'
    variables = os.environ | {"SDL_VIDEODRIVER": "dummy", "SDL_AUDIODRIVER": "dummy"}
    subprocess.run(["sh", "-exc", script], env=variables, check=True)


@pytest.mark.parametrize("page", ["guide.md", "commands.md", "bench.md"])
def test_its_shell_examples_run(release, page):
    blocks = release.examples(f"docs/{page}", "(?:sh|console)")
    assert blocks
    run_today("".join(blocks))


def test_its_python_examples_run(release):
    blocks = release.examples("docs/api.md", "python")
    assert blocks
    exec("\n".join(blocks), {})


def test_its_readme_runs(release):
    make_recording("clip.mp4", 0.6, [Audio("aac", tones(0.6))], codec="mpeg4")
    (shell,) = release.examples("README.md", "sh")
    run_today("\n".join(line for line in shell.splitlines() if line.startswith("svmc ")))
    os.remove("clip.svmc")
    (python,) = release.examples("README.md", "python")
    exec(python, {})
