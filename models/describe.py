"""A specification in a statistician's words."""

from .coefficients.priors import FREEDOM, LKJ_SHAPE, coefficient_priors
from .specification import Specification


def describe(specification: Specification, names: tuple[str, str]) -> dict[str, list[str]]:
    """Lines under each heading."""
    first, second = names
    families = " and ".join(dict.fromkeys(family.name for family in specification.families))
    formulas = {name: design.formula.text for name, design in specification.designs.items()}
    formulas["form"] = specification.dependence.formula.fixed.text
    regressions = specification.conditional.regressions(families, formulas)
    if not specification.conditional.symmetric:
        both = f"p({first}) p({second} | {first}) and p({second}) p({first} | {second}), pooled"
        regressions.insert(0, both)
    if specification.clocks:
        steps = len(specification.clocks[0].knots) - 1
        remark = f"{steps} steps in the log of its slope"
        regressions.append(f"clock ~ {formulas['clock']}    ({remark})")

    standard = dict[str, str]()
    for direction in (0, 1):
        priors = coefficient_priors(specification, direction, names)
        for block in (block for block in priors.blocks if not block.part.group):
            sds = priors.sd[block.places]
            if block.name in ("form", "clock"):
                span = " to ".join(dict.fromkeys(f"{sd:.2g}" for sd in (sds.min(), sds.max())))
                standard[block.name] = f"Normal(0, {span})"
            for at, term in enumerate(block.terms if len(block.parameters) == 1 else ()):
                if priors.fixed[block.places[0, at]]:
                    standard[f"{block.name}: {term}"] = f"Normal(0, {sds[0, at]:.3g})"
        for pooled in priors.pooled:
            if pooled.prior is None:
                prior = f"HalfStudentT({FREEDOM}, {pooled.scale:.3g})"
                standard[f"{pooled.block.name}: {pooled.term}"] = prior
        for couple in priors.correlated:
            standard[f"{couple.response.block.name}: {couple.term}"] = f"LKJ({LKJ_SHAPE})"
    given = standard, specification.priors.terms
    usual, own = ([f"{key} ~ {prior}" for key, prior in each.items()] for each in given)
    headings = {
        "Regressions": regressions,
        "Priors, on standardised log times and covariates": usual,
        "Your priors, in your own units": own,
    }
    return {heading: lines for heading, lines in headings.items() if lines}
