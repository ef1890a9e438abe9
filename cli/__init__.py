"""The commands. They use the public interface alone."""

from .commands import main

__all__ = ["main"]
