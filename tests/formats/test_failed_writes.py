"""A write that fails is one line of error, and the old file stays."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import TINY, WORKED_EXAMPLE, random_instance

import hiro_core as hiro
from hiro_core.backends import highs
from hiro_core.formats.text import append_text
from hiro_selection import Selection

resource = pytest.importorskip("resource")


@pytest.fixture
def limit_file_size():
    """Within the test, every write past so many bytes fails, as on a full disk."""
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)

    def call(size, function, *arguments):
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
        try:
            return function(*arguments)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)

    return call


@pytest.mark.parametrize("suffix", [".mps", ".lp", ".json", ".dat", ".csv"])
def test_every_format_keeps_the_old_file(suffix, limit_file_size, tmp_path):
    instance, path = random_instance(Selection(60), 61, 0), tmp_path / f"a{suffix}"
    hiro.write(instance, path)
    whole = path.stat().st_size
    path.write_text("old")
    for size in (0, 4096, whole - 1):
        with pytest.raises(hiro.InputError, match=f"a{suffix}: cannot write it: File too large"):
            limit_file_size(size, hiro.write, instance, path)
        assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_a_gap_in_the_middle_of_a_model_file_is_noticed(tmp_path, monkeypatch):
    """A disk that is full for a moment loses one buffer, and takes the rest."""
    write, losses = highs.highspy.Highs.writeModel, [slice(100, 200)]

    def lossy(solver, path):
        status, data = write(solver, path), bytearray(Path(path).read_bytes())
        if losses:
            del data[losses.pop()]
        Path(path).write_bytes(data)
        return status

    monkeypatch.setattr(highs.highspy.Highs, "writeModel", lossy)
    with pytest.raises(hiro.InputError, match="only a part was written"):
        hiro.write(WORKED_EXAMPLE, tmp_path / "a.mps")
    assert list(tmp_path.iterdir()) == []


def test_a_failed_append_leaves_no_half_line(limit_file_size, tmp_path):
    append_text(path := tmp_path / "results.csv", "a,b\n")
    with pytest.raises(hiro.InputError, match=r"results\.csv: cannot write it"):
        limit_file_size(6, append_text, path, "1,234\n")
    assert path.read_text() == "a,b\n"


def test_a_full_temporary_folder_is_named(limit_file_size, tmp_path):
    model = TINY["model"][0]
    calls = [
        lambda: type(model)(model.model).size,
        lambda: hiro.check_output(tmp_path / "a.mps", Selection(4), uncertainty="interval"),
    ]
    for call in calls:
        with pytest.raises(hiro.HiroError, match=r"temporary folder: .*TMPDIR"):
            limit_file_size(10, call)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="this system has no full device")
def test_a_full_standard_output_is_one_line(tmp_path):
    hiro.write(WORKED_EXAMPLE, tmp_path / "a.json")
    with open("/dev/full", "w") as full:
        line = [sys.executable, "-m", "hiro_core", "convert", "a.json", "a.csv"]
        ended = subprocess.run(line, cwd=tmp_path, stdout=full, stderr=subprocess.PIPE, text=True)
    assert ended.returncode == 1
    assert ended.stderr == "error: cannot write the output: No space left on device\n"
