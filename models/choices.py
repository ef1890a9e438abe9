"""The names that users can give for a model's parts."""

from typing import get_args

from .conditionals import ModelName
from .copulas import COPULAS
from .families import FAMILIES

CHOICES: dict[str, tuple[str, ...]] = {
    "model": get_args(ModelName.__value__),
    "copula": ("free", *COPULAS),
    "family": (*FAMILIES, "auto"),
}
