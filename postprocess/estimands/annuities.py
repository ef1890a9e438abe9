"""Annuities due on two lives: for one couple or a population, and for a book of couples."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.arrays import Flags, Floats, Integers
from ...core.errors import InputError
from ...core.workers import Workers
from ...inference.state import State
from ...models.design.pair import Frames
from ..law.average import batches, by_row
from ..law.laws import ParametricLaw
from ..law.new_groups import with_new_groups
from ..law.of_fit import law_at_rows
from ..law.points import spaced
from ..law.representative import at_most, smooth_order
from ..law.target import POPULATION_DRAWS, SUBJECT_DRAWS, Target, follow_ups
from .lives import chances_apart, status_chances, status_marks, statuses, surviving

ANNUITIES = ("joint life", "last survivor")
_MOST_PAYMENTS = 2400  # of an annuity for life: monthly for 200 years
_NEGLIGIBLE = 1e-5  # the worth of a payment of 1 at which later ones are left out
_TOLERANCE = 2e-4  # of a value, between a rule and the one that is twice as fine
_UNFOLLOWED = 0.05  # of a value, that may be paid beyond follow-up
_PILOT_DRAWS = 8  # at which the payments to work out are chosen
_COUPLES = 96  # of a book, that are valued at every draw
_BLOCK = 512  # couples that are valued together


class Terms(NamedTuple):
    interest: float  # for one period
    period: float
    term: int | None  # the most payments


class Values(NamedTuple):
    """The last axis is ANNUITIES, and the first the draw."""

    fitted: Floats
    independent: Floats  # if each life kept its own survival from today, whatever the other did
    unfollowed: Floats  # the part of the mean of `fitted` that is paid beyond follow-up

    @property
    def extrapolated(self) -> Flags:
        return np.asarray(self.unfollowed > _UNFOLLOWED * self.fitted.mean(axis=0))


class Rule(NamedTuple):
    """The times of some payments, and a spline through them that gives all."""

    times: Floats
    every: Floats
    worth: Floats  # (every, times): the spline's weights, discounted

    @property
    def weights(self) -> Floats:
        return np.asarray(self.worth.sum(axis=0))

    def values(self, chances: Floats, marks: Flags | None = None) -> Values:
        """From (draws, ..., times, STATUSES), and which of `every` payment's are extrapolation."""
        first, second = chances[..., 2], chances[..., 3]
        apart = np.stack([first * second, first + second - first * second], axis=-1)
        late = np.zeros(2)
        if marks is not None:
            late = (self.worth @ chances.mean(axis=0) * marks).sum(axis=-2)[..., :2]
        return Values(self.weights @ chances[..., :2], self.weights @ apart, late)


def annuity_values(target: Target, ages: Floats, terms: Terms) -> Values:
    """Of 1 a period."""
    pilot = replace(target, draws=target.draws[spaced(len(target.draws), _PILOT_DRAWS)])
    rule = payment_rule(lambda times: status_chances(pilot, ages, times), terms)
    marks = status_marks(target.follow_up, ages, rule.every)
    found = rule.values(status_chances(target, ages, rule.times), marks)
    if target.follow_up.pairs.window().terminal is None:
        return found
    # The other life's own chance holds the terminal event too, which a product would count twice.
    apart = chances_apart(target, ages, rule.times)
    return found._replace(independent=rule.weights @ apart[..., :2])


def book_values(
    state: State, members: Frames, ages: Floats, amounts: Floats, terms: Terms, workers: Workers
) -> tuple[Values, Floats]:
    """The book's total, and (couples, 4): each one's means of `fitted` and `independent`.

    Every couple is valued at the mean coefficients, and a sample at every draw. A ratio estimator
    joins the two, and is exact for a book that is no larger than the sample.
    """
    couples, state = np.arange(len(ages)), with_new_groups(state, members)
    law = law_at_rows(state, couples, members)
    central = replace(law, coefficients=tuple(x.mean(0, keepdims=True) for x in law.coefficients))
    directions = np.arange(2 - bool(law.mixture))
    draws = spaced(state.settings.draws, SUBJECT_DRAWS if len(ages) == 1 else POPULATION_DRAWS)

    def chances(law: ParametricLaw, draws: Integers, rows: Integers, times: Floats) -> Floats:
        each = surviving(state.pairs, ages[rows], times)
        found = workers.map(lambda part: by_row(law, part, each, rows), batches(draws, len(rows)))
        return statuses(np.vstack(list(found)), law, ages)

    # Those who will be paid for longest are among the youngest, or have extreme covariates.
    traits = np.hstack([law.features(), ages / (ages.std() or 1)])
    pilot = np.union1d(spaced(len(ages), _COUPLES), [*traits.argmin(0), *traits.argmax(0)])
    pilot_draws = draws[spaced(len(draws), _PILOT_DRAWS)]
    rule = payment_rule(partial(chances, law, pilot_draws, pilot), terms)
    blocks = np.array_split(couples, -(-len(ages) // _BLOCK))
    means = [rule.values(chances(central, directions, rows, rule.times)) for rows in blocks]
    each = np.vstack([np.dstack(found[:2]).mean(axis=0) for found in means])

    sizes = amounts * each[:, 1] / (amounts @ each[:, 1])
    order = smooth_order(np.hstack([traits, np.log(each)]), sizes)
    places, shares = at_most(sizes[order], _COUPLES)
    sample, weights = order[places], shares / each[order[places], 1] * (amounts @ each[:, 1])
    followed = follow_ups(state, (members[0].iloc[sample], members[1].iloc[sample]))
    marks = [status_marks(*one, rule.every) for one in zip(followed, ages[sample], strict=True)]
    exact = rule.values(chances(law, draws, sample, rule.times), np.array(marks))
    precise = np.dstack(exact[:2]).mean(axis=0)
    each *= weights @ precise / (weights @ each[sample])
    each[sample] = precise
    scale = amounts @ each / (weights @ precise)
    fitted, independent, late = (np.einsum("r,...rk->...k", weights, x) for x in exact)
    total = Values(fitted * scale[:2], independent * scale[2:], late * scale[:2])
    return total, each * amounts[:, None]


def payment_rule(chances: Callable[[Floats], Floats], terms: Terms) -> Rule:
    """The fewest payments whose values stay put, in each draw, when they are doubled."""
    from scipy.interpolate import CubicSpline

    discount, final = 1 / (1 + terms.interest), (terms.term or _MOST_PAYMENTS) - 1

    def matters(payment: int) -> bool:
        alive = chances(np.array([terms.period * payment]))[..., 1].mean(axis=0).max()
        return bool(alive > 0 and np.log(alive / _NEGLIGIBLE) > -payment * np.log(discount))

    ends = (round(2 ** (k / 2)) for k in range(8, 34))
    last = next((end for end in ends if end < final and not matters(end)), final)
    if terms.term is None and matters(last):
        raise InputError(
            f"The payments have not died away after {_MOST_PAYMENTS:,} periods. Give period in the "
            "unit of the data's times, such as 365.25 for days, or give a term."
        )
    every, tried = np.arange(last + 1.0), list[tuple[Rule, Floats]]()
    times, worth = terms.period * every, discount ** every[:, None]
    for count in 2 ** np.arange(3, 20):
        payments = np.unique(np.round(last * np.linspace(0, 1, count + 1) ** 2))
        if len(payments) == len(every):
            break
        spline = CubicSpline(payments, np.eye(len(payments)))
        rule = Rule(terms.period * payments, times, worth * spline(every))
        values = rule.weights @ chances(rule.times)
        if tried and np.allclose(values, tried[-1][1], _TOLERANCE, 0):
            return tried[-1][0]
        tried.append((rule, values))
    return Rule(times, times, np.diagflat(worth))
