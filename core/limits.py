"""Stated limits, far above real use. Passing one gets a refusal, not an endless run."""

from .errors import InputError

MAX_FORMULA_LENGTH = 10_000  # characters
MAX_FORMULA_DEPTH = 20  # brackets within brackets
MAX_TRANSFORM_TOKENS = 200  # names, numbers and signs in one transform
MAX_POWER = 10  # of a column, a sum of terms, or a polynomial
MAX_SPLINE_SIZE = 30
MAX_DESIGN_COLUMNS = 200
MAX_CATEGORIES = 100  # of one covariate
MAX_GROUPS = 2000  # of one group effect
MAX_COEFFICIENTS = 6000  # of one direction
MAX_COMPARED = 50  # levels whose every two are compared
MAX_LEVELS = 2000  # that results are reported by, besides "all"
MAX_UNCUT_VALUES = 10  # of a numeric column that is grouped by without cuts


def check_formula_length(text: str) -> None:
    """Refuse a formula that is too long, before any of it is read."""
    if len(text) > MAX_FORMULA_LENGTH:
        raise InputError(
            f"The formula runs to {len(text):,} characters, and the limit is "
            f"{MAX_FORMULA_LENGTH:,}. Use fewer covariates or interactions."
        )


def check_design_columns(count: int, cause: str) -> None:
    """Refuse a design that is too wide, before it is built."""
    if count > MAX_DESIGN_COLUMNS:
        raise InputError(
            f"The covariates need more than {MAX_DESIGN_COLUMNS} design columns, which is the "
            f"limit: {cause}. Use fewer covariates or interactions, or merge rare categories."
        )


def check_levels(count: int, columns: str) -> None:
    """Refuse more levels than anyone can read."""
    if count > MAX_LEVELS:
        raise InputError(
            f"Grouping by {columns} gives {count:,} levels, and the limit is {MAX_LEVELS:,}. "
            "Use fewer columns or cuts, or merge rare categories."
        )


def looks_like_id(distinct: int, pairs: float) -> bool:
    """Whether a column has so many values that each is held by two pairs or fewer, on average."""
    return distinct > MAX_UNCUT_VALUES and 2 * distinct >= pairs
