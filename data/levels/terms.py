"""What a formula needs if levels are to differ, and what to say where it lacks that."""

from collections.abc import Sequence
from math import prod

from ...core.wording import listed
from ..formulas.expressions import column
from ..formulas.formula import Formula, parse_formula
from ..pairs import Pairs
from .groupings import Grouping, levels_of


def with_levels(formula: Formula, groupings: Sequence[Grouping], pairs: Pairs) -> Formula:
    """The formula, with a term for each grouping that it does not use yet.

    Numbers that are grouped by value become categories. Crossed groupings also interact, if all
    of them are new and no cell is empty.
    """
    new = [grouping for grouping in groupings if grouping.column not in formula.columns]
    if not new:
        return formula
    terms = [
        f"C({column(g.column).text})" if _is_code(g, pairs) else column(g.column).text for g in new
    ]
    cut = [grouping for grouping in groupings if not grouping.auto]
    cells = prod(len(levels_of(pairs, [grouping])) - 1 for grouping in cut)
    crossed = len(new) == len(groupings) > 1 and len(levels_of(pairs, cut)) - 1 == cells
    text = f"{formula.text} + " * bool(formula.terms) + ("*" if crossed else " + ").join(terms)
    return parse_formula(text, list(pairs.covariates[0].columns))


def restrictions(dependence: Formula, groupings: Sequence[Grouping], pairs: Pairs) -> list[str]:
    """A warning for each way in which this formula forces the levels' dependence to be alike."""
    names = [grouping.column for grouping in groupings]
    if missing := [name for name in names if name not in dependence.columns]:
        return [
            f"The dependence formula lacks {listed(missing)}, so the model cannot let the copula "
            "change with it, and differences between levels are understated. Add it there."
        ]
    factors = [factor for term in dependence.terms for factor in term]
    found = [
        f"The dependence is a straight line in the codes of {grouping.column!r}. If they are "
        f"categories, write C({column(grouping.column).text}) in the formula."
        for grouping in groupings
        if _is_code(grouping, pairs)
        and all(f.kind == "column" for f in factors if grouping.column in f.columns)
    ]
    used = [{name for factor in term for name in factor.columns} for term in dependence.terms]
    if len(names) > 1 and not any(set(names) <= columns for columns in used):
        product = "*".join(column(name).text for name in names)
        found.append(
            f"In the dependence, the effects of {listed(names)} only add up, so a crossed level "
            f"cannot stand out by itself. For that, write {product} in the formula."
        )
    return found


def _is_code(grouping: Grouping, pairs: Pairs) -> bool:
    values = pairs.covariates[0][grouping.column]
    return not (grouping.cuts or grouping.auto) and values.dtype == float and values.nunique() > 2
