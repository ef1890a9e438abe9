"""Named copula families, in forms that hold at extreme parameters. Each is a file."""

from typing import Literal

from .clayton import Clayton
from .contract import Archimedean, Copula
from .frank import Frank
from .gaussian import Gaussian
from .gumbel import Gumbel
from .joe import Joe

type CopulaName = Literal["free", "clayton", "frank", "gumbel", "joe", "gaussian"]

COPULAS: dict[str, Copula] = {
    family.name: family for family in (Clayton(), Frank(), Gumbel(), Joe(), Gaussian())
}
ARCHIMEDEAN = {name: one for name, one in COPULAS.items() if isinstance(one, Archimedean)}
