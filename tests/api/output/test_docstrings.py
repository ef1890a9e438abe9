"""Every public name says what it takes and gives, and has an example that runs."""

import dataclasses
import doctest
import inspect
import re
from functools import cache, partial
from itertools import groupby

import pytest
from click.testing import CliRunner

import archibayes as ab
from archibayes.api import estimating, model
from archibayes.api.keywords import described
from archibayes.api.options import FitKeywords, FurtherKeywords
from archibayes.api.results import base, measures
from archibayes.api.results.checks import Checks
from archibayes.cli import main
from archibayes.core.display import Shown
from archibayes.data.options import DataOptions
from archibayes.data.overview import Overview

# Users hold a subclass of these, or the DataFrame in front of them.
UNSEEN = {base.Result, base.Estimates, base.Drawn, base.Curves, measures.Measures}


def results(kind=Shown):
    for own in kind.__subclasses__():
        if ".methods." not in own.__module__ and own not in UNSEEN and own.__name__[0] != "_":
            yield own
        yield from results(own)


def methods(kind):
    found = inspect.getmembers(kind, lambda x: inspect.isfunction(x) or inspect.ismethod(x))
    return [x for name, x in found if name[0] != "_" and x.__module__.startswith("archibayes")]


TOP = [getattr(ab, name) for name in ab.__all__ if name != "datasets"]
TOP += [getattr(ab.datasets, name) for name in ab.datasets.__all__]
TOP += [Overview, Checks, *results()]
TOP = sorted(set(TOP), key=lambda x: x.__name__)
CLASSES = [x for x in TOP if inspect.isclass(x)]
CALLED = [x for x in TOP if x not in CLASSES or x in (ab.Model, ab.Prior, ab.Priors)]
CALLED += dict.fromkeys(x for kind in CLASSES for x in methods(kind))


def name_of(found):
    return found.__qualname__


def keywords(function):
    return [name for name in inspect.signature(function).parameters if name != "self"]


@pytest.mark.parametrize("function", CALLED, ids=name_of)
def test_each_parameter_and_the_result_are_described(function):
    entries, text = described(function), inspect.getdoc(function)
    assert list(entries) == keywords(function)
    assert all(re.match(r"[*\w]+ : .+\n    \S", entry.text) for entry in entries.values())
    assert "options" not in entries  # they would be hidden
    gives = inspect.isfunction(function) and function.__annotations__["return"] is not None
    assert ("\nReturns\n-------\n" in text) == (gives or inspect.ismethod(function))
    assert "\nExamples\n--------\n>>> " in text


@pytest.mark.parametrize("kind", [x for x in CLASSES if x not in CALLED], ids=name_of)
def test_each_attribute_is_described(kind):
    text = "\n".join(inspect.getdoc(own) or "" for own in kind.__mro__)
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    assert [f.name for f in fields if f.name[0] != "_" and f"\n{f.name} : " not in text] == []
    for name, member in inspect.getmembers(
        kind, lambda x: hasattr(x, "fget") or hasattr(x, "func")
    ):
        # Sphinx takes what stands before a colon in a property's first line for its type.
        assert name[0] == "_" or ":" not in member.__doc__.splitlines()[0], name
    assert "\nExamples\n--------\n>>> " in inspect.getdoc(kind)


def test_help_leads_with_six_keywords_and_groups_the_others():
    first = ["data", "times", "events", "covariates", "names", "unit", "seed"]
    headings = [entry.heading for entry in described(ab.fit).values()]
    assert keywords(ab.fit)[: headings.count("Parameters")] == first
    runs = [len(list(run)) for _, run in groupby(headings)]
    assert len(runs) == len(set(headings))
    assert max(runs) <= 12


def test_the_types_that_editors_read_are_those_of_the_keywords_that_are_taken():
    """An editor reads the source, and not `__signature__`."""
    assert set(keywords(ab.check)) == {"data", "covariates", "by", *DataOptions.__annotations__}
    taken = ab.Model.fit.__annotations__ | ab.Model.__init__.__annotations__
    taken |= DataOptions.__annotations__
    wanted = {name: taken[name] for name in keywords(ab.fit)[1:]}
    assert FitKeywords.__annotations__ == wanted
    assert wanted.items() <= (ab.fit.__annotations__ | FurtherKeywords.__annotations__).items()


def test_functions_that_pass_keywords_on_show_them():
    assert set(keywords(ab.fit)) == {*keywords(ab.Model), *keywords(ab.Model.fit)}
    for function in (ab.fit_many, ab.fit_pairwise, ab.backtest, ab.Fit.forecast):
        assert {"times", "entry", "sheet"} <= set(keywords(function))
    assert {"times", "sheet"} - set(keywords(ab.Fit.annuities)) == {"times"}


@pytest.mark.parametrize("name", main.commands)
def test_help_lists_each_flag_once_in_a_short_group(name):
    text = CliRunner().invoke(main, [name, "--help"]).stdout
    groups = [
        re.findall(r"^  (--[\w-]+)", part, re.M) for part in text.split("\n\n") if part[0] != " "
    ]
    flags = [flag.opts[0] for flag in main.commands[name].params if flag.opts[0][0] == "-"]
    assert sorted(flag for group in groups for flag in group) == sorted(flags)
    assert max(map(len, groups)) <= 14


class _Checker(doctest.OutputChecker):
    """An example that shows no output has only to run."""

    def check_output(self, want, got, optionflags):
        return not want or super().check_output(want, got, doctest.ELLIPSIS)


def run_example(found, names):
    """Gives the names that it leaves."""
    text, report = inspect.getdoc(found), []
    test = doctest.DocTestParser().get_doctest(text, names, name_of(found), None, 0)
    outcome = doctest.DocTestRunner(_Checker(), False).run(
        test, out=report.append, clear_globs=False
    )
    assert outcome.attempted
    assert not outcome.failed, "".join(report)
    return test.globs


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """What the examples of Fit and Dependence leave. Draws are fewer, to save time."""
    import pymc as pm

    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("examples"))
        patch.setattr(model, "_DRAWS", 200)
        patch.setattr(estimating, "_FEW_PAIRS_COSTS", (0, 0))
        patch.setattr(ab.Fit, "compare_copulas", cache(ab.Fit.compare_copulas), raising=False)
        short = {"tune": 10, "chains": 2, "cores": 1, "nuts_sampler": "pymc", "max_treedepth": 2}
        patch.setattr(pm, "sample", partial(pm.sample, 20, **short))
        yield run_example(ab.Dependence, run_example(ab.Fit, {"ab": ab}))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:overflow:RuntimeWarning:pymc")  # its first steps are wild
@pytest.mark.parametrize("found", TOP, ids=name_of)
def test_the_examples_run(shared, found):
    """A method's example may use the names that its class's sets."""
    names = shared if found in (ab.Fit, ab.Dependence) else run_example(found, shared)
    for method in methods(found) if found in CLASSES else ():
        owner = method.__qualname__.split(".")[0]
        if owner == found.__name__ or owner not in map(name_of, CLASSES):
            run_example(method, names)
