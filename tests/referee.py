"""What any paragraph must meet, whatever the design and the options."""

import re

import archibayes as ab

_OURS = {*ab.__all__, *dir(ab.Fit), *dir(ab.Dependence), *ab.fit.__signature__.parameters}
_CODE = re.compile(r"`|--|\w=|\b(nan|None|time[12]|laplace|mle|nuts|cdf)\b|-0\.0+\b|\{|\bUse\b")


def assert_plain(text):
    assert _CODE.findall(text) == []
    assert [word for word in re.findall(r"\w+_\w+", text) if word in _OURS or "tau" in word] == []


def assert_fit_for_a_paper(dependence):
    """Gives the paragraph without its references."""
    text, references = dependence.paragraph().split("\n\nReferences\n")
    assert len(text.split()) <= 220
    assert_plain(text)
    cited = re.findall(r"[a-z.](?:, | \()((?:19|20)\d\d)[;)]", text)
    assert sorted(cited) == sorted(re.findall(r"\((\d{4})\)\.", references))
    failed = {name for name, check in dependence.checks().items() if check.verdict == "warn"}
    assert not (failed - {"follow-up"} and "no misfit" in text)
    return text
