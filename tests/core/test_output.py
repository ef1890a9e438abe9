"""Saving over what is already there."""

import os
import sys
from pathlib import Path

import pytest

from archibayes.core.errors import InputError
from archibayes.core.output import atomic, staged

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
