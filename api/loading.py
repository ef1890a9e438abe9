"""Opening what was saved."""

from typing import Any

from ..core.output import PathLike, input_path
from ..core.workers import Workers
from ..inference.state import State
from ..models.families.contract import Family
from ..storage import netcdf
from .fitted import Fit
from .pairwise.fits import Pairwise


def load(path: PathLike, *, family: Family | tuple[Family, ...] = ()) -> Any:
    """Open a saved fit.

    Parameters
    ----------
    path : str or path
        A file that `Fit.save`, `Pairwise.save` or the command wrote, in this or an earlier version.
    family : Family or tuple of Family, optional
        A file holds no code, so a family of your own has to be passed again.

    Returns
    -------
    Fit or Pairwise
        Whichever was saved.

    Raises
    ------
    InputError
        If the file is missing or damaged, or was saved by a newer version.

    Examples
    --------
    >>> fit.save("eyes.nc")
    >>> ab.load("eyes.nc").n
    197
    """
    families = family if isinstance(family, tuple | list) else (family,)
    found = netcdf.load(input_path(path), families)
    if isinstance(found, State):
        return Fit(found, Workers())
    return Pairwise({couple: Fit(state, Workers()) for couple, state in found.items()})
