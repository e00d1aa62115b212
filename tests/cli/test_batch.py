"""svmc encode with several inputs."""

from recordings import QUICK, make_recording, svmc


def test_a_folder_goes_on_past_a_bad_file_and_ends_with_a_table(tmp_path, capsys):
    (tapes := tmp_path / "tapes").mkdir()
    for name in ("a.mkv", "a.ts", "c\x1b.mkv"):
        make_recording(tapes / name, 2)
    (tapes / "b.mkv").write_bytes(b"no video")
    (tapes / "notes.txt").write_text("words")
    assert svmc("encode", tapes, "-o", tmp_path / "out", *QUICK) == 1
    names = sorted(path.name for path in (tmp_path / "out").iterdir())
    assert names == ["a.mkv.svmc", "a.ts.svmc", "c\x1b.svmc"]
    table = capsys.readouterr().out
    assert ["failed" in row for row in table.splitlines()] == [False, False, False, True, False]
    assert "\x1b" not in table


def test_outputs_lie_beside_their_inputs_and_never_collide(tmp_path, capsys):
    sources = []
    for folder in ("one", "two"):
        (tmp_path / folder).mkdir()
        sources.append(make_recording(tmp_path / folder / "a.mkv", 0.2))
    assert svmc("encode", *sources, *QUICK) == 0
    assert all(source.with_suffix(".svmc").exists() for source in sources)
    assert svmc("encode", *sources, "-o", tmp_path / "out", "-y") == 2
    assert "would both be written to" in capsys.readouterr().err
