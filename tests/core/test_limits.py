"""How many cores a process may use."""

import os

import pytest

from archibayes.core.limits import usable_cores

OLD = "cpu,cpuacct/cpu.cfs_{}_us"


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "200000 100000\n"}, 2),
        ("0::/", {"cpu.max": "250000 100000\n"}, 3),
        ("0::/", {"cpu.max": "10000 100000\n"}, 1),
        ("0::/", {"cpu.max": "max 100000\n"}, 64),
        ("0::/", {"cpu.max": "9900000 100000\n"}, 64),
        ("0::/a/b", {"a/cpu.max": "400000 100000", "a/b/cpu.max": "max 100000"}, 4),
        ("0::/a", {"other/cpu.max": "400000 100000"}, 64),
        ("4:cpu,cpuacct:/docker/1", {OLD.format("quota"): "300", OLD.format("period"): "100"}, 3),
        ("4:cpu,cpuacct:/", {OLD.format("quota"): "-1", OLD.format("period"): "100"}, 64),
        ("4:cpuacct,cpu:/", {OLD.format("quota"): "200", OLD.format("period"): "100"}, 2),
        (None, {}, 64),
    ],
)
def test_a_quota_counts_where_it_is_below_the_cores(groups, files, cores, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert usable_cores(tmp_path) == cores
