"""Warnings, with each cause first and what may follow from it folded under it.

A saved fit keeps its warnings as text, so a warning's kind is told from a phrase in it. One that
has no kind here stands by itself.
"""

from collections.abc import Collection, Iterable
from html import escape
from typing import Any, NamedTuple

from .wording import printable


class Kind(NamedTuple):
    phrase: str
    explains: tuple[str, ...] = ()


_SAMPLER = ("divergences", "r-hat", "sample size", "laplace")
_SEARCH = ("unsettled", "too sharp", *_SAMPLER)
_MISFIT = ("margins", "concordance", "precision", "directions")
_MODEL = ("formulas", "copula", "archimedean", *_MISFIT)
_WRONG_DESIGN = ("equal times", *_SEARCH, *_MODEL, "prior")
_LITTLE_DATA = ("both events", "prior", "directions", *_SEARCH)

# The deepest causes come first. Each explains only kinds that are listed after it.
KINDS = {
    "composite": Kind("with --composite.", _WRONG_DESIGN),
    "sequential": Kind("has not started. If it starts", ("ordered", *_WRONG_DESIGN, "follow-up")),
    "not a gap": Kind("Under --sequential it should count", _WRONG_DESIGN),
    "ordered": Kind("never exceeds an event in", _WRONG_DESIGN),
    "selected": Kind("No pair lacks both events.", (*_SEARCH, *_MODEL)),
    "equal times": Kind("The two times are exactly equal in", (*_SEARCH, *_MODEL)),
    "few clusters": Kind("clusters in"),
    "few pairs": Kind("There are only", ("few events", *_LITTLE_DATA)),
    "few events": Kind("Expect wide intervals", (*_LITTLE_DATA, "follow-up")),
    "no events": Kind("has no events where", (*_LITTLE_DATA, "follow-up")),
    "too sharp": Kind("The dependence is too sharp", ("unsettled", *_SAMPLER, *_MODEL)),
    "unsettled": Kind("The search for the best fit did not settle", (*_SAMPLER, *_MODEL)),
    "formulas": Kind("The margins' formulas lack", ("copula", "archimedean", *_MISFIT)),
    "copula": Kind("The data contradict the", _MISFIT),
    "negative": Kind("The times are negatively dependent, in all pairs or in some", _MISFIT),
    "margins": Kind("The fitted survival of", _MISFIT[1:]),
    "concordance": Kind("do not have the concordance of the real data", ("precision",)),
    "both events": Kind("pairs have both events in", ("prior",)),
    "divergences": Kind("so it may have missed part of the posterior", ("r-hat", "sample size")),
    "r-hat": Kind("The chains do not agree well", ("sample size",)),
    "sample size": Kind("The effective sample size is only"),
    "laplace": Kind("is not close to the Laplace approximation"),
    "precision": Kind("The model's own error shows beside the intervals"),
    "directions": Kind("The two directions disagree on tau"),
    "archimedean": Kind("The copula is not Archimedean in"),
    "prior": Kind("The prior drives tau in"),
    "follow-up": Kind("Tau is mostly extrapolation in"),
}


class Caution(NamedTuple):
    """A warning, and the others that may be its consequences."""

    cause: str
    consequences: tuple[str, ...] = ()

    @property
    def lead(self) -> str:
        """The words between the two."""
        count = len(self.consequences)
        return f"{count} more warning{'' if count == 1 else 's'} may follow from this"

    def text(self) -> str:
        rest = "".join(f"\n  - {text}" for text in self.consequences)
        return f"{self.cause}\n  {self.lead}:{rest}" if rest else self.cause

    def html(self) -> str:
        if not self.consequences:
            return escape(self.cause)
        items = "".join(f"<li>{escape(text)}</li>" for text in self.consequences)
        rest = f"<details><summary>{self.lead}</summary><ul>{items}</ul></details>"
        return escape(self.cause) + rest

    def as_json(self) -> dict[str, object]:
        return {"cause": self.cause, "consequences": list(self.consequences)}


def kind_of(sentence: str) -> str | None:
    return next((name for name, kind in KINDS.items() if kind.phrase in sentence), None)


def folded_warnings(sentences: Iterable[str], told: Collection[str] = ()) -> list[Caution]:
    """Each sentence once, under the deepest cause that explains it. Large groups come first.

    Those that the user has been `told` already come back only as the cause of a new one.
    """
    kinds = {text: kind_of(text) for text in (*told, *sentences)}
    under: dict[str, list[str]] = {text: [] for text in kinds}
    for name, kind in KINDS.items():
        if cause := next((text for text in under if kinds[text] == name), None):
            for text in [text for text in under if kinds[text] in kind.explains]:
                under[cause] += [text, *under.pop(text)]
    found = [
        Caution(cause, tuple(text for text in rest if text not in told))
        for cause, rest in under.items()
    ]
    new = [one for one in found if one.consequences or one.cause not in told]
    return sorted(new, key=lambda one: -len(one.consequences))


class Warnings(list[str]):
    """Every warning as a plain list, with each cause before its consequences. It shows folded."""

    def __init__(self, sentences: Iterable[str] = ()) -> None:
        groups = folded_warnings(sentences)
        super().__init__(text for one in groups for text in (one.cause, *one.consequences))

    def __repr__(self) -> str:
        return printable("\n".join(as_lines(self))) or "[]"

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        """IPython would print it as it does any list."""
        printer.text(repr(self))

    def _repr_html_(self) -> str:
        return as_html(self) or "<p>There are no warnings.</p>"


def as_lines(sentences: Iterable[str], told: Collection[str] = ()) -> list[str]:
    groups = folded_warnings(sentences, told)
    return [line for one in groups for line in f"Warning: {one.text()}".split("\n")]


def as_html(sentences: Iterable[str]) -> str:
    # The classes keep Jupyter's MathJax from reading the text between two $ as mathematics.
    return "".join(
        '<div class="tex2jax_ignore mathjax_ignore" style="margin:0.5em 0">'
        f"<strong>Warning:</strong> {one.html()}</div>"
        for one in folded_warnings(sentences)
    )
