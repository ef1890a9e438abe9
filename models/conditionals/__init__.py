"""The laws that the response can have, given its partner. Each is a file, and a `Conditional`."""

from typing import Literal

from .contract import Conditional
from .flexible import Flexible
from .named import Named
from .paper import Paper

__all__ = ["CONDITIONALS", "Conditional", "Flexible", "ModelName", "Named"]

type ModelName = Literal["flexible", "paper"]

CONDITIONALS: dict[str, type[Conditional]] = {kind.name: kind for kind in (Flexible, Named, Paper)}
