import time

import pytest
from formulaic import Formula as Oracle
from hypothesis import given, settings
from hypothesis import strategies as st

from archibayes.core.errors import InputError
from archibayes.data.formulas.formula import parse_formula

COLUMNS = ["Age", "group", "age at onset", "cost ($)", "a`b", "x.1", "class", "log"]


@pytest.mark.parametrize(
    ("given", "text", "columns"),
    [
        (None, "1", ()),
        (" ", "1", ()),
        ([], "1", ()),
        ("1 + age", "Age", ("Age",)),
        ("cost ($)", "`cost ($)`", ("cost ($)",)),
        (["GROUP", "a`b", "log(x)"], "group + `a``b` + `log(x)`", ("group", "a`b", "log(x)")),
        ("group*age", "group + Age + group:Age", ("group", "Age")),
        ("log(`cost ($)`+1)", "log(`cost ($)` + 1)", ("cost ($)",)),
        ("I(x.1^2)+C(class)", "I(x.1 ** 2) + C(class)", ("x.1", "class")),
        ("log(log)", "log(log)", ("log",)),
        ("s(age,k=8) + s(y)", "s(Age, k=8) + s(y)", ("Age", "y")),
        ("poly(age, 3)", "poly(Age, degree=3)", ("Age",)),
        ('I(group=="a|b~")', "I(group == 'a|b~')", ("group",)),
    ],
)
def test_canonical_text_parses_back(given, text, columns):
    formula = parse_formula(given, COLUMNS)
    assert (formula.text, formula.columns) == (text, columns)
    assert parse_formula(text, COLUMNS) == parse_formula(text, []) == formula


@pytest.mark.parametrize(
    "text", ["a*b*c - a:b:c", "(a+b+c)**2", "(a+b)/c", "a:(b+c)*d", "a + b:a + a:b", "(a+b+c)^3"]
)
def test_terms_expand_as_in_formulaic(text):
    ours = {frozenset(part.text for part in term) for term in parse_formula(text, []).terms}
    theirs = {frozenset(part.expr for part in term.factors) for term in Oracle(text)}
    assert ours == theirs - {frozenset("1")}


def test_with_column_adds_only_what_is_missing():
    formula = parse_formula("s(age) + a:b", [])
    assert formula.with_column("age") == formula
    assert formula.with_column("my group").text == "s(age) + `my group` + a:b"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("print(age)", r"cannot call print\(\)"),
        ("np.log(age)", "The transforms are log"),
        ("I(open('x'))", "cannot call open"),
        ("I((age).real)", "cannot hold Age.real"),
        ("I(age[0])", "cannot hold"),
        ("I([x for x in age])", "Cannot read"),
        ("I((age)(1))", "cannot hold"),
        ("{age + 1}", "Cannot read the formula at '{'"),
        ("I(age ** 9 ** 9 ** 9)", "plain number"),
        ("I(age ** 1000)", "between -10 and 10"),
        ("(a + b)**999999999", "from 1 to 10"),
        ("age^2", r"I\(age\*\*2\)"),
        ("*".join("abcdefghijklmnopqrstuvwxyz"), "200 design columns"),
        (":".join(["(a*b*c*d*e*f*g)"] * 500), "too many interactions"),
        ("(" * 99 + "a" + ")" * 99, "20 deep"),
        ("I(" + "-" * 5000 + "a)", "200 parts"),
        ("a + " * 5000, "limit is 10,000"),
        ("time ~ age", "only the covariates"),
        ("age + (age | centre)", "no random slopes"),
        ("0 + age", "intercept"),
        ("age - 1", "intercept"),
        ("age, group", r"Join covariates with \+"),
        ("age +", "at its end"),
        ("log(age", "brackets"),
        ("s(age, k=1000)", "from 3 to 30"),
        ("s(age, df=5)", "one option is k"),
        ("s(age):group", "interaction"),
        ("log(s(age))", "inside another"),
        ("log(age, 2)", "one argument"),
        ("I(2)", "no column"),
        ([3], "list of column names"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_refusals_are_quick_and_say_why(text, message):
    start = time.process_time()
    with pytest.raises(InputError, match=message):
        parse_formula(text, COLUMNS)
    assert time.process_time() - start < 1


PIECES = [*"ab+-*/:^(),=<1.'`[] ", "log(", "I(", "s(", "**", "2", "k", "`a b`", "'x'", "=="]


@settings(derandomize=True, database=None, max_examples=300, deadline=None)
@given(st.lists(st.sampled_from(PIECES), max_size=8).map("".join), st.booleans())
def test_any_text_is_refused_or_parses_back(text, wrapped):
    try:
        formula = parse_formula(f"I(a {text})" if wrapped else text, [])
    except InputError:
        return
    assert parse_formula(formula.text, []) == formula
