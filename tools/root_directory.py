"""Pytest plugin: collect the repository root as a folder, not as a package.

The root holds `__init__.py`, which pytest would otherwise import under the clone's name.
"""

import pytest


def pytest_collect_directory(path, parent):
    if path == parent.config.rootpath:
        return pytest.Dir.from_parent(parent, path=path)
    return None
