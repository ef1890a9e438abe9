"""Warnings, with each cause first and what may follow from it folded under it."""

from collections.abc import Collection, Iterable
from html import escape
from typing import Any, NamedTuple, Self

from .spelling import with_flags
from .wording import counted, printable


class Doubt(str):
    """A warning's sentence, with its kind. A plain string is a warning that stands by itself."""

    __slots__ = ("kind",)
    kind: str | None

    def __new__(cls, sentence: str, kind: str | None = None) -> Self:
        doubt = super().__new__(cls, sentence)
        doubt.kind = kind
        return doubt


def kind_of(sentence: str) -> str | None:
    return sentence.kind if isinstance(sentence, Doubt) else None


def prefixed(prefix: str, sentence: str) -> Doubt:
    return Doubt(prefix + sentence, kind_of(sentence))


_SAMPLER = ("divergences", "r-hat", "sample size", "laplace")
_SEARCH = ("unsettled", "too sharp", *_SAMPLER)
_MISFIT = ("margins", "concordance", "precision", "directions", "aftermath")
_MODEL = ("covariates", "copula", "archimedean", *_MISFIT)
_WRONG_DESIGN = ("equal times", *_SEARCH, *_MODEL, "prior")
_LITTLE_DATA = ("events", "prior", "directions", *_SEARCH)

# The kinds that may follow from each kind, the deepest causes first. A check's kind is its name.
EXPLAINS: dict[str, tuple[str, ...]] = {
    "composite": _WRONG_DESIGN,
    "sequential": ("ordered", *_WRONG_DESIGN, "follow-up"),
    "not a gap": _WRONG_DESIGN,
    "ordered": _WRONG_DESIGN,
    "competing": ("selected", *_MODEL),
    "selected": (*_SEARCH, *_MODEL),
    "equal times": (*_SEARCH, *_MODEL),
    "few pairs": ("few events", *_LITTLE_DATA),
    "few events": (*_LITTLE_DATA, "follow-up"),
    "no events": (*_LITTLE_DATA, "follow-up"),
    "too sharp": ("unsettled", *_SAMPLER, *_MODEL),
    "unsettled": (*_SAMPLER, *_MODEL),
    "covariates": ("copula", "archimedean", *_MISFIT),
    "copula": _MISFIT,
    "negative": _MISFIT,
    "margins": _MISFIT[1:],
    "concordance": ("precision",),
    "events": ("prior",),
    "divergences": ("r-hat", "sample size"),
    "r-hat": ("sample size",),
}


class Caution(NamedTuple):
    """A warning, and the others that may be its consequences."""

    cause: str
    consequences: tuple[str, ...] = ()

    @property
    def lead(self) -> str:
        """The words between the two."""
        return f"{counted(len(self.consequences), 'more warning')} may follow from this"

    def text(self) -> str:
        if not self.consequences:
            return self.cause
        rest = "".join(f"\n  - {text}" for text in self.consequences)
        return Doubt(f"{self.cause}\n  {self.lead}:{rest}", kind_of(self.cause))

    def html(self) -> str:
        if not self.consequences:
            return escape(self.cause)
        items = "".join(f"<li>{escape(text)}</li>" for text in self.consequences)
        rest = f"<details><summary>{self.lead}</summary><ul>{items}</ul></details>"
        return escape(self.cause) + rest

    def as_json(self) -> dict[str, object]:
        return {"cause": self.cause, "consequences": list(self.consequences)}


def folded_warnings(sentences: Iterable[str], told: Collection[str] = ()) -> list[Caution]:
    """Each sentence once, under the deepest cause that explains it. Large groups come first.

    Those that the user has been `told` already come back only as the cause of a new one.
    """
    kinds = {text: kind_of(text) for text in (*told, *sentences)}
    under: dict[str, list[str]] = {text: [] for text in kinds}
    for name, explained in EXPLAINS.items():
        if cause := next((text for text in under if kinds[text] == name), None):
            for text in [text for text in under if kinds[text] in explained]:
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
    return [line for one in groups for line in with_flags(f"Warning: {one.text()}").split("\n")]


def as_html(sentences: Iterable[str]) -> str:
    # The classes keep Jupyter's MathJax from reading the text between two $ as mathematics.
    return "".join(
        '<div class="tex2jax_ignore mathjax_ignore" style="margin:0.5em 0">'
        f"<strong>Warning:</strong> {one.html()}</div>"
        for one in folded_warnings(sentences)
    )
