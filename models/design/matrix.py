"""Design matrices, standardised so that one Normal prior suits every coefficient.

Every column but the intercept is centred, and then:

- a number is divided by its standard deviation;
- a category's contrasts are mixed so that the prior is the same for any reference level;
- a term built on earlier ones, as age:group is on age and group, first loses what they explain,
  so that it does not depend on where a covariate's zero lies;
- the wiggly columns of a smooth keep the scale that their penalty gave them.
"""

import math
from dataclasses import dataclass
from itertools import accumulate, product
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...core.distinct import distinct
from ...core.errors import InputError
from ...core.limits import MAX_GROUPS, check_design_columns, looks_like_id
from ...core.wording import counted
from ...data.formulas.expressions import Expression
from ...data.formulas.formula import Formula, Term
from .factors import Factor


@dataclass(frozen=True, eq=False)
class _Block:
    """All products of some factors' columns. A reduced factor leaves out its first category."""

    parts: tuple[tuple[Factor, bool], ...]  # (factor, reduced)

    @property
    def label(self) -> str:
        return ":".join(factor.expression.label for factor, _ in self.parts)

    @property
    def sources(self) -> set[str]:
        return {name for factor, _ in self.parts for name in factor.expression.columns}

    @property
    def width(self) -> int:
        return math.prod(len(factor.names(reduced)) for factor, reduced in self.parts)

    @property
    def names(self) -> list[str]:
        each = (factor.names(reduced) for factor, reduced in self.parts)
        return [":".join(names) for names in product(*each)]

    @property
    def is_smooth(self) -> bool:
        return self.parts[0][0].expression.kind == "s"

    @property
    def is_contrast(self) -> bool:
        return len(self.parts) == 1 and bool(self.parts[0][0].categories)

    def columns(self, frame: pd.DataFrame) -> Floats:
        result, *others = (factor.columns(frame, reduced) for factor, reduced in self.parts)
        for other in others:
            width = result.shape[1] * other.shape[1]
            result = (result[:, :, None] * other[:, None, :]).reshape(len(frame), width)
        return result


@dataclass(frozen=True, eq=False)
class Design:
    """What a formula has learnt from the data: enough to build its matrix at any rows."""

    formula: Formula
    names: tuple[str, ...]  # "Intercept" first
    smooths: dict[str, tuple[int, ...]]  # each smooth's wiggly columns
    _blocks: tuple[_Block, ...]
    _means: Floats  # 0 for the intercept
    _mixing: Floats  # standardised = (raw - means) @ mixing
    groups: dict[str, tuple[str, ...]]  # each grouping column's labels

    @classmethod
    def learn(cls, formula: Formula, frame: pd.DataFrame, weights: Floats) -> "Design":
        """Learn from rows that each stand for `weights` pairs. Errors count rows from 1."""
        blocks = _blocks(formula, frame, weights)
        groups = {name: _group_labels(name, frame, weights) for name in formula.groups}
        if not blocks:
            return cls(formula, ("Intercept",), {}, (), np.zeros(1), np.eye(1), groups)
        widest = max(blocks, key=lambda block: block.width)
        edges = [*accumulate((block.width for block in blocks), initial=1)]
        check_design_columns(edges[-1], f"{widest.label!r} alone takes {widest.width:,}")
        spans = {block: np.arange(*edges[at : at + 2]) for at, block in enumerate(blocks)}
        names = ("Intercept", *(name for block in blocks for name in block.names))

        rows, totals = distinct((frame[name] for name in formula.columns), weights)
        centred, share = _raw_matrix(blocks, frame.iloc[rows]), totals / totals.sum()
        means = share @ centred
        means[0] = 0.0
        centred -= means
        centred *= np.sqrt(share)[:, None]
        # The triangle has the columns' inner products, in p rows and without squaring errors.
        triangle = np.linalg.qr(centred, mode="r")
        unpenalised = [at for block in blocks if not block.is_smooth for at in spans[block]]
        _check_rank(triangle[:, unpenalised], means[unpenalised], [names[at] for at in unpenalised])
        smooths = {
            block.label: tuple(span.tolist()) for block, span in spans.items() if block.is_smooth
        }
        return cls(formula, names, smooths, blocks, means, _mixing(spans, triangle), groups)

    def matrix(self, frame: pd.DataFrame) -> Floats:
        """The standardised matrix at these rows. Its first column is all ones."""
        raw = _raw_matrix(self._blocks, frame)
        raw -= self._means
        return raw @ self._mixing

    def indicators(self, group: str, frame: pd.DataFrame) -> Any:
        """A sparse matrix with a column for each of the group's labels, and one for any other."""
        from scipy.sparse import csr_array

        labels, values = self.groups[group], frame[group].astype("category").cat
        codes = (pd.Index(labels).get_indexer(values.categories) % (len(labels) + 1))[values.codes]
        rows = np.arange(len(frame) + 1)
        return csr_array((np.ones(len(frame)), codes, rows), (len(frame), len(labels) + 1))

    @property
    def blocks(self) -> list[str]:
        """For each column, the term that it belongs to, such as "group" for "group[b]"."""
        return ["Intercept", *(b.label for b in self._blocks for _ in range(b.width))]

    def columns_using(self, name: str) -> list[int]:
        """The matrix columns that are made from this covariate."""
        sources = [block.sources for block in self._blocks for _ in range(block.width)]
        return [at for at, used in enumerate(sources, start=1) if name in used]

    @property
    def to_user(self) -> Floats:
        """Coefficients in the user's units are `to_user @ standardised coefficients`."""
        result = self._mixing.copy()
        result[0] -= self._means @ self._mixing
        return result


def _group_labels(name: str, frame: pd.DataFrame, weights: Floats) -> tuple[str, ...]:
    labels = tuple(frame[name].astype("category").cat.remove_unused_categories().cat.categories)
    if not 1 < len(labels) <= MAX_GROUPS or looks_like_id(len(labels), float(weights.sum())):
        raise InputError(
            f"Column {name!r} has {counted(len(labels), 'value')}. A group effect needs from 2 to "
            f"{MAX_GROUPS:,}, with more than two pairs each on average. Merge them, or use cluster."
        )
    return labels


def _blocks(formula: Formula, frame: pd.DataFrame, weights: Floats) -> tuple[_Block, ...]:
    terms: list[Term] = []
    for term in formula.fixed.terms:
        if term[0].kind == "s":  # its straight line is an ordinary term
            terms.append(term[0].arguments)
        terms.append(term)
    terms = list(dict.fromkeys(terms))
    expressions = dict.fromkeys(expression for term in terms for expression in term)
    factors = {expression: Factor.learn(expression, frame, weights) for expression in expressions}
    if any(len(term) > 1 and factors[part].categories for term in terms for part in term):
        return _coded_by_formulaic(terms, factors)
    return tuple(_Block(tuple((factors[part], True) for part in term)) for term in terms)


def _coded_by_formulaic(terms: list[Term], factors: dict[Expression, Factor]) -> tuple[_Block, ...]:
    """Have formulaic decide which categories each interaction keeps, for a matrix of full rank."""
    for term in terms:  # formulaic's work doubles with each categorical factor in a term
        count = sum(bool(factors[part].categories) for part in term)
        check_design_columns(2**count, f"an interaction crosses {count} categorical covariates")

    from formulaic import model_matrix  # slow to import, and only these terms need it

    alias = {expression: f"x{index}" for index, expression in enumerate(factors)}
    named = {alias[expression]: factor for expression, factor in factors.items()}
    sample = {
        name: pd.Categorical(["a", "b"]) if factor.categories else [0.0, 1.0]
        for name, factor in named.items()
    }
    text = " + ".join(":".join(alias[part] for part in term) for term in terms)
    structure = model_matrix(text, pd.DataFrame(sample), context={}).model_spec.structure
    return tuple(
        _Block(tuple((named[part.factor.expr], bool(part.reduced)) for part in scoped.factors))
        for term in structure
        for scoped in term.scoped_terms
        if scoped.factors
    )


def _raw_matrix(blocks: tuple[_Block, ...], frame: pd.DataFrame) -> Floats:
    return np.hstack([np.ones((len(frame), 1)), *(block.columns(frame) for block in blocks)])


def _check_rank(columns: Floats, means: Floats, names: list[str]) -> None:
    """Refuse the first column that is constant, or that earlier ones add up to."""
    sd = np.linalg.norm(columns, axis=0)
    for at, name in enumerate(names):
        if not np.isfinite(sd[at]):
            raise InputError(f"Term {name!r} is too large to compute with. Change its unit.")
        if sd[at] <= 1e-13 * abs(means[at]):
            raise InputError(
                f"Term {name!r} is constant, as when no row has that combination of categories. "
                "Remove the interaction, or merge rare categories."
            )
        earlier, column = columns[:, :at] / sd[:at], columns[:, at] / sd[at]
        slopes = np.linalg.lstsq(earlier, column)[0]
        if np.linalg.norm(column - earlier @ slopes) < 1e-9:
            others = ", ".join(repr(names[other]) for other in np.flatnonzero(abs(slopes) > 1e-6))
            raise InputError(
                f"Term {name!r} is collinear with {others}: the data cannot tell their effects "
                "apart. Remove one of them from the covariates."
            )


def _mixing(spans: dict[_Block, np.ndarray], triangle: Floats) -> Floats:
    mixing = np.eye(triangle.shape[1])
    done: list[_Block] = []
    for block, span in spans.items():
        if block.is_smooth:
            continue
        if block.is_contrast:
            # Any two categories then differ by N(0, 2^2), as a standardised even split does.
            mixing[np.ix_(span, span)] = np.linalg.cholesky(2 * (np.eye(len(span)) + 1))
        else:
            if parents := [at for old in done if old.sources <= block.sources for at in spans[old]]:
                slopes = np.linalg.lstsq(triangle @ mixing[:, parents], triangle[:, span])[0]
                mixing[:, span] -= mixing[:, parents] @ slopes
            mixing[:, span] /= np.linalg.norm(triangle @ mixing[:, span], axis=0)
        done.append(block)
    return mixing
