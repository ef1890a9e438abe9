"""What the margins' formulas miss: steps, bends, and the other member's covariates.

Both times move with such a term, so the model takes it for dependence. Score tests propose terms,
and one is kept only if fitting it raises the marginal likelihood.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from ...core.arrays import Floats, Integers
from ...core.errors import InputError
from ...data.formulas.expressions import column
from ...data.formulas.formula import parse_formula
from ...data.formulas.partners import partner_columns, with_partners
from ...data.levels.groupings import format_number, roundest
from ...data.pairs import Pairs
from ...models.compiled.fast import scores
from ...models.design.matrix import Design
from ...models.rows import Rows, Rule
from ...models.specification import Specification, learn_designs
from ...models.subsets import merged, thinned
from ..directions import find_modes
from ..estimate import Estimate

_MOST_ROWS, _MOST_CUTS, _MOST_TERMS = 20_000, 2000, 5
_LEVEL = 0.005  # of a proposal
_SEARCH = 100  # about how many separate tests the cuts of a covariate amount to
_GAIN = 3.0  # in log marginal likelihood
_MARGINS = ("margin_scale", "margin_shape", "scale", "shape")


class Misfit(NamedTuple):
    specification: Specification  # with the terms added to scale and shape
    terms: tuple[str, ...]
    gain: float  # in log marginal likelihood, a pair
    pairs: Pairs  # with the `partners` columns
    partners: dict[str, str]  # the terms' columns that hold the other member's value, and of what

    @property
    def lacking(self) -> str:
        """The terms, in words that the user knows."""
        own = [term for term in self.terms if not self._uses_partner(term)]
        others = [f"the other member's {name}" for name in self.partners.values()]
        return " and ".join([*others, " + ".join(own)] if own else others)

    def _uses_partner(self, term: str) -> bool:
        return any(name in self.partners for name in parse_formula(term, []).columns)


class _Proposal(NamedTuple):
    chance: float
    term: str
    penalty: float  # for the search that found it


def find_misfit(
    specification: Specification, estimate: Estimate, pairs: Pairs, rng: np.random.Generator
) -> Misfit:
    sample = thinned(merged(pairs), _MOST_ROWS, rng)
    grouped = {name for design in specification.designs.values() for name in design.groups}
    partners = partner_columns(sample, grouped)
    sample, widened = with_partners(sample, partners), with_partners(pairs, partners)
    points = [draws.mean(axis=(0, 1)) for draws in estimate.coefficients]
    needed = _GAIN  # pairs that share a cluster repeat its evidence
    if pairs.clusters is not None:
        needed *= 2 * (
            estimate.diagnostics.design_effect or pairs.n / len(np.unique(pairs.clusters))
        )
    terms, gain, evidence = list[str](), 0.0, None

    def fitted(model: Specification) -> tuple[float, list[Floats]]:
        found = find_modes(model, sample)
        return found.evidence, [mode.point for mode in found.modes]

    while len(terms) < _MOST_TERMS and len(pairs.covariates[0].columns):
        rows = [Rows.of(specification, k, sample) for k in (0, 1)]
        trials = []
        proposals = _proposals(rows, estimate.rules, points, sample, grouped, partners)
        for chance, term, penalty in sorted(proposals)[:3]:
            if chance < _LEVEL and (model := _with_term(specification, term, widened)):
                evidence = fitted(specification)[0] if evidence is None else evidence
                value, means = fitted(model)
                trials.append((value - penalty - evidence, term, model, value, means))
        if not trials or (best := max(trials, key=lambda trial: trial[0]))[0] < needed:
            break
        added, term, specification, evidence, points = best
        terms.append(term)
        gain += added / sample.n
    used = {name for design in specification.designs.values() for name in design.formula.columns}
    partners = {new: name for new, name in partners.items() if new in used}
    return Misfit(specification, tuple(terms), gain, with_partners(pairs, partners), partners)


def _with_term(specification: Specification, term: str, pairs: Pairs) -> Specification | None:
    """None if the margins have it already, or the data cannot carry it."""
    columns, designs = list(pairs.covariates[0].columns), dict(specification.designs)
    for name in ("scale", "shape"):
        try:
            formula = parse_formula(f"{designs[name].formula.text} + {term}", columns)
            if formula.text != designs[name].formula.text:
                designs |= learn_designs({name: formula}, pairs)
        except InputError:
            continue
    return None if designs == specification.designs else replace(specification, designs=designs)


def _proposals(
    rows: list[Rows],
    rules: Sequence[Rule],
    points: list[Floats],
    pairs: Pairs,
    grouped: set[str],
    partners: Collection[str],
) -> Iterator[_Proposal]:
    specification, frame = rows[0].specification, pairs.covariates[0]
    root = np.sqrt(pairs.weights)[:, None]
    sides = []
    for own, rule, point in zip(rows, rules, points, strict=True):
        parts = specification.parts(own.direction)
        places = [*range(parts["dependence"].place.start + 1)]
        places += [
            at for part in parts.values() if part.design == "clock" for at in part.places.flat
        ]
        gradients = scores(own, rule, point, places) * root
        # What the fitted coefficients can take up is no evidence of anything.
        basis, sizes, _ = np.linalg.svd(gradients, full_matrices=False)
        margins = gradients[:, [parts[name].place.start for name in _MARGINS]]
        sides.append((margins, basis[:, sizes > 1e-7 * sizes[0]]))

    def whole(term: str) -> Iterator[_Proposal]:
        try:
            design = Design.learn(parse_formula(term, list(frame.columns)), frame, pairs.weights)
            first, second = (design.matrix(own)[:, 1:] for own in pairs.covariates)
        except InputError:
            return
        size = 4 if design.smooths else None  # the line, and its three broadest wiggles
        total = freedom = 0.0
        for (gradients, basis), order in zip(sides, (1, -1), strict=True):
            matrices = np.repeat([first[:, :size], second[:, :size]][::order], 2, axis=0)
            added = np.hstack([s[:, None] * m for s, m in zip(gradients.T, matrices, strict=True)])
            axes, sizes, _ = np.linalg.svd(added - basis @ (basis.T @ added), full_matrices=False)
            new = sizes > 1e-4 * np.linalg.norm(added)
            total, freedom = total + ((root.T @ axes[:, new]) ** 2).sum(), freedom + new.sum()
        if freedom:
            yield _Proposal(float(chdtrc(freedom / 2, total / 2)), term, 0.0)

    for name in grouped - set(specification.designs["scale"].groups):
        yield _group(name, frame[name].cat.codes.to_numpy(), sides, root)
    names = {name: column(name).text for name in frame.columns if name not in grouped}
    few = [
        text
        for name, text in names.items()
        if frame[name].dtype != float or frame[name].nunique() == 2
    ]
    for name, text in names.items():
        yield from whole(text if text in few else f"s({text})")
        if text not in few and frame[name].equals(pairs.covariates[1][name]):
            yield from _step(text, frame[name].to_numpy(), sides, root[:, 0])
        if text not in few and name in partners:
            yield from whole(text)
    few = [text for name, text in names.items() if text in few and name not in partners]
    for at, one in enumerate(few[:4]):
        for other in few[:at]:
            yield from whole(f"{other}*{one}")


def _group(
    name: str, codes: Integers, sides: list[tuple[Floats, Floats]], root: Floats
) -> _Proposal:
    """Whether the groups differ in scale, by the squares of their scores."""
    squares = []
    for gradients, _ in sides:
        for own in gradients.T[::2]:
            variances = np.bincount(codes, own**2)
            squares.append(
                (np.bincount(codes, own * root[:, 0]) ** 2)[variances > 0]
                / variances[variances > 0]
            )
    chance = chdtrc(len(squares[0]), sum(part.sum() for part in squares) / len(squares))
    return _Proposal(float(chance), f"(1 | {column(name).text})", 0.0)


def _step(
    text: str, values: Floats, sides: list[tuple[Floats, Floats]], root: Floats
) -> Iterator[_Proposal]:
    """The score test of a step in all four of the margins' parameters, at its best cut."""
    order = np.argsort(values)
    ordered, below = values[order], np.cumsum(root[order] ** 2)
    least = max(15, 0.01 * below[-1])
    ends = np.flatnonzero(
        ((below >= least) & (below <= below[-1] - least))[:-1] & (np.diff(ordered) > 0)
    )
    if not len(ends):
        return
    ends = ends[:: -(-len(ends) // _MOST_CUTS)]

    def running(terms: Floats) -> Floats:
        return np.asarray(np.add.reduceat(terms[order], np.append(0, ends + 1)).cumsum(axis=0)[:-1])

    squares = np.zeros(len(ends))
    for gradients, basis in sides:
        shared = np.stack([running(own[:, None] * basis) for own in gradients.T], axis=1)
        total = running(gradients * root[:, None]) - shared @ (root @ basis)
        whole = running(gradients[:, :, None] * gradients[:, None])
        variance = (
            whole * (1 + 1e-4 * np.eye(4)) - shared @ shared.swapaxes(1, 2) + 1e-9 * np.eye(4)
        )
        squares += (total * np.linalg.solve(variance, total[..., None])[..., 0]).sum(axis=1) / 2
    end = ends[squares.argmax()]
    cut, search = roundest(ordered[end], ordered[end + 1]), min(_SEARCH, len(ends))
    chance = search * float(chdtrc(4, squares.max()))
    yield _Proposal(chance, f"I({text} > {format_number(cut)})", float(np.log(search)))
