"""Saving over what is already there."""

import os
import sys
from pathlib import Path

import pytest

from archibayes.core.errors import InputError
from archibayes.core.output import atomic, input_path, sparing_inputs, staged

POSIX = pytest.mark.skipif(sys.platform == "win32", reason="needs modes, links and pipes")


def alone(path):
    with atomic(path) as scratch:
        scratch.write_text("new")


def in_folder(path):
    with staged(path.parent, path.name) as scratch:
        (scratch / path.name).write_text("new")


@POSIX
@pytest.mark.parametrize("save", [alone, in_folder])
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_file_keeps_its_permissions(save, mode, tmp_path):
    (path := tmp_path / "fit.nc").write_text("old")
    path.chmod(mode)
    save(path)
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", mode)


@POSIX
@pytest.mark.parametrize("save", [alone, in_folder])
@pytest.mark.parametrize("exists", [True, False])
def test_a_link_is_followed(save, exists, tmp_path):
    (real := tmp_path / "store" / "first.nc").parent.mkdir()
    if exists:
        real.touch(0o600)
    (link := tmp_path / "fit.nc").symlink_to("store/first.nc")
    save(link)
    assert link.is_symlink()
    assert real.read_text() == "new"
    assert not exists or real.stat().st_mode & 0o777 == 0o600
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["first.nc", "fit.nc", "store"]


@POSIX
def test_a_pipe_is_written_to(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    with os.fdopen(os.open(path, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        alone(path)
        assert reader.read() == "new"


def test_a_locked_file_is_named_and_nothing_is_lost(tmp_path, monkeypatch):
    def replace(source, target):
        # What Windows does when another program has the file open.
        if target.name == "b.csv":
            raise PermissionError(13, "Access is denied")
        os.replace(source, target)  # noqa: PTH105
        return target

    def save():
        with staged(tmp_path) as scratch:
            for name in ("a.csv", "b.csv", "c.csv"):
                (scratch / name).write_text("new")

    monkeypatch.setattr(Path, "replace", replace)
    before = dict.fromkeys(("a.csv", "b.csv", "b-1.csv"), "old")
    for name, text in before.items():
        (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=r"replace '.*b.csv'.*saved as '.*b-2.csv'.*close it"):
        save()
    found = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert found == before | dict.fromkeys(("a.csv", "b-2.csv", "c.csv"), "new")


@POSIX
@pytest.mark.parametrize("read_first", [True, False])
@pytest.mark.parametrize("link", [None, Path.symlink_to, Path.hardlink_to])
def test_an_input_is_spared_by_any_path_and_in_either_order(link, read_first, tmp_path):
    (data := tmp_path / "data.csv").write_text("old")
    out = tmp_path / ".." / tmp_path.name / "data.csv"
    if link:
        link(out := tmp_path / "out.csv", data)

    def command():
        if read_first:
            input_path(data)
        with atomic(out) as scratch:
            input_path(data)
            scratch.write_text("new")

    with sparing_inputs(), pytest.raises(InputError, match=r"replace the input '.*data.csv'"):
        command()
    assert {path.read_text() for path in tmp_path.iterdir()} == {"old"}
    command()  # Python may save a fit over the file that it came from
    assert out.read_text() == "new"


def test_an_output_that_was_not_announced_spares_the_input_too(tmp_path):
    (data := tmp_path / "data.csv").write_text("old")
    with sparing_inputs():
        input_path(data), input_path(data)
        with pytest.raises(InputError, match="replace the input"), staged(tmp_path) as scratch:
            (scratch / "data.csv").write_text("new")
        alone(tmp_path / "other.csv")
        with pytest.raises(InputError, match="Two outputs"):
            alone(tmp_path / "other.csv")
    assert data.read_text() == "old"


def test_a_folder_that_denies_writing_is_refused_after_one_try(tmp_path, monkeypatch):
    """Windows gives mode 0o700 an access list that shuts colleagues out, so that is not used."""
    modes, mkdir = [], os.mkdir

    def denied(path, mode=0o777):
        if Path(path) == tmp_path:
            return mkdir(path, mode)
        modes.append(mode)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "mkdir", denied)
    with pytest.raises(InputError, match="Access is denied"):
        alone(tmp_path / "fit.nc")
    (mode,) = modes
    assert mode != 0o700
    assert not mode & 0o077
