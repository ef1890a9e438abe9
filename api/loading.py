"""Opening what was saved."""

from typing import Any

from ..core.output import PathLike
from ..core.workers import Workers
from ..inference.state import State
from ..models.families.contract import Family
from ..storage import netcdf
from .fitted import Fit
from .pairwise import Pairwise


def load(path: PathLike, *, family: Family | tuple[Family, ...] = ()) -> Any:
    """Open a saved `Fit`, or the result of `fit_pairwise`.

    A file holds no code, so a `family` of your own has to be passed again.
    """
    found = netcdf.load(path, family if isinstance(family, tuple | list) else (family,))
    if isinstance(found, State):
        return Fit(found, Workers())
    return Pairwise({couple: Fit(state, Workers()) for couple, state in found.items()})
