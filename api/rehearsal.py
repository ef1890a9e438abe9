"""A program that compiles the loops that every model shares, in the order that a fit needs them."""

import sys

import numpy as np

from ..core.cache import write
from ..core.numerics.elementary import array_expm1, array_log1p
from ..data.scheme import Followed
from ..inference.callback import C_FUNCTIONS
from ..postprocess.censoring.replicates import observed_concordance
from ..postprocess.kendall.distribution import concordance, kendall_distribution
from ..postprocess.kendall.generator import split_level


def rehearse() -> None:
    for build in C_FUNCTIONS:
        build()
    times = np.ones((2, 2), dtype=np.float32)
    kendall = kendall_distribution(concordance(array_log1p(times), array_expm1(times)), "cdf")
    observed_concordance(Followed(np.ones((2, 2)), times > 0))
    split_level(kendall, np.full((2, 2, 2), 0.5))


if __name__ == "__main__":
    rehearse()
    write(sys.argv[1], b"done")
