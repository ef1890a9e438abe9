"""From the choices that a user made, and those left to the data, to a specification."""

from dataclasses import replace

from ..data.pairs import Pairs
from ..models.design.matrix import Design
from ..models.design.pair import differing_columns
from ..models.families import FAMILIES
from ..models.families.contract import Family
from ..models.priors import Priors
from ..models.specification import Specification, learn_clock
from ..models.structure import ModelName
from .choose_family import family_scores


def specify(
    pairs: Pairs,
    designs: dict[str, Design],
    model: ModelName,
    families: list[Family | None],
    priors: Priors | None,
    notes: list[str],
) -> Specification:
    weibull, clocks = FAMILIES["weibull"], (learn_clock(pairs, 0), learn_clock(pairs, 1))
    differing = differing_columns(pairs.covariates)
    plain = Specification(model, (weibull, weibull), designs, clocks, priors or Priors(), differing)
    chosen = []
    for member, family in enumerate(families):
        if family is None:
            scores = family_scores(plain, pairs, member)
            best, *others = sorted(scores, key=scores.__getitem__)
            behind = ", ".join(f"{name} {scores[name]:.1f}" for name in others)
            notes.append(
                f"Family {best} was chosen for {pairs.names[member]}; behind in BIC: {behind}."
            )
            family = FAMILIES[best]
        chosen.append(family)
    return replace(plain, families=(chosen[0], chosen[1]))
