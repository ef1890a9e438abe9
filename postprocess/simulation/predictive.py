"""Posterior predictive times for the fitted pairs, to hold against Kaplan-Meier's curves."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.errors import InputError
from ...core.wording import listed
from ...data.scheme import Followed
from ...inference.state import State
from ..censoring.replicates import followed, sample_rows
from ..censoring.strata import UNEQUAL_FOLLOW_UP, all_strata, follow_up_gap
from ..law.points import spaced
from .data_sets import Simulator

_MOST_PAIRS = 5000  # ArviZ's survival curves take a step of Python for each pair and draw


class Predictive(NamedTuple):
    rows: Integers  # each pair's, among the fitted rows
    observed: Followed  # (pairs, 2)
    times: Floats  # (draws, pairs, 2), never censored
    bias: str | None  # what biases Kaplan-Meier, if anything

    @property
    def within_follow_up(self) -> Floats:
        """The times, with each that lies beyond the longest observed put just above that.

        ArviZ drops draws far beyond the data and counts ties once, and either bends its curves.
        """
        end = self.observed.times.max(axis=0)
        apart = 1 + 1e-9 * np.arange(1, len(self.rows) + 1)[:, None]
        return np.where(self.times > end, end * apart, self.times)


def posterior_predictive(state: State, draws: int, rng: np.random.Generator) -> Predictive:
    """A data set for each of `draws` draws of both directions, at the pairs' own covariates."""
    state.regressions("a posterior predictive")
    pairs, every = state.pairs, np.arange(len(state.pairs.weights))
    if (data := followed(pairs)) is None:
        raise InputError(
            "Interval-censored times have no Kaplan-Meier curve to hold draws against. The check "
            "'margins' of fit.dependence().checks() compares the fit with what the intervals show."
        )
    bias, strata = None, all_strata(pairs)
    if designs := [scheme.keyword for scheme in pairs.schemes if scheme.alters_margins]:
        bias = listed([f"`{name}=`" for name in designs], quote=False)
    elif follow_up_gap(data, pairs.weights, strata.labels) > UNEQUAL_FOLLOW_UP:
        bias = f"censoring that depends on {listed(list(strata.causes))}"
    rows = np.sort(sample_rows(every, pairs.weights, _MOST_PAIRS, rng))
    chosen = np.resize(spaced(state.settings.draws, draws), draws)
    times = np.array(list(Simulator(state, rows, rng).of_draws(chosen)))
    return Predictive(rows, Followed(data.times[rows], data.seen[rows]), times, bias)
