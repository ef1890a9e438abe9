import pickle

import numpy as np
import pandas as pd
import pytest
from formulaic import model_matrix
from numpy.testing import assert_allclose

from archibayes.core.errors import InputError
from archibayes.data.formulas.formula import parse_formula
from archibayes.models.design.matrix import Design

rng = np.random.default_rng(1)
FRAME = pd.DataFrame(
    {
        "age": rng.uniform(1, 60, 200).round(1),
        "dose": rng.gamma(2, size=200),
        "group": pd.Categorical(rng.choice(list("abc"), 200)),
        "sex": pd.Categorical(rng.choice(list("fm"), 200)),
    }
)
WEIGHTS = rng.integers(1, 5, 200).astype(float)
SHIFTABLE = [
    "age + group",
    "age * group * sex",
    "age * dose",
    "age + I(age**2)",
    "poly(age, 3)",
    "bs(age, df=6)",
    "cr(age, df=4) * sex",
    "s(age) + s(dose, k=5) + sex + age:sex",
    "I(scale(age)**2) + center(age):dose",
]


def learn(text, frame=FRAME, weights=None):
    weights = np.ones(len(frame)) if weights is None else weights
    return Design.learn(parse_formula(text, frame.columns), frame, weights)


def test_no_covariates_give_a_column_of_ones():
    design = learn(None, FRAME[[]])
    assert design.names == ("Intercept",)
    assert_allclose(design.matrix(FRAME[[]]) @ design.to_user, np.ones((200, 1)))


@pytest.mark.parametrize(
    "text",
    ["age + group", "age * group", "age:group", "group:sex", "sex / log(dose)", "I(-age / 2 + 1)"],
)
def test_user_units_are_formulaics_own_columns(text):
    design = learn(text, weights=WEIGHTS)
    expected = model_matrix(text, FRAME).rename(columns=lambda name: name.replace("[T.", "["))
    assert sorted(design.names) == sorted(expected.columns)
    raw = expected[list(design.names)].to_numpy(dtype=float)
    assert_allclose(raw @ design.to_user, design.matrix(FRAME), atol=1e-10)


def test_numbers_are_centred_and_scaled_by_weight():
    matrix = learn("age * dose + bs(log(dose))", weights=WEIGHTS).matrix(FRAME)[:, 1:]
    assert_allclose(np.average(matrix, axis=0, weights=WEIGHTS), 0, atol=1e-10)
    assert_allclose(np.average(matrix**2, axis=0, weights=WEIGHTS), 1)


def test_the_prior_does_not_depend_on_the_reference_category():
    reordered = FRAME.assign(group=FRAME.group.cat.reorder_categories(list("cab")))
    assert learn("group", reordered).names == ("Intercept", "group[a]", "group[b]")
    first, second = learn("group").matrix(FRAME), learn("group", reordered).matrix(FRAME)
    assert_allclose(first @ first.T, second @ second.T, atol=1e-12)


@pytest.mark.parametrize("text", SHIFTABLE)
def test_weights_are_repeated_rows_in_any_order(text):
    repeated = FRAME.loc[FRAME.index.repeat(WEIGHTS.astype(int))].sample(frac=1, random_state=1)
    weighted, plain = learn(text, weights=WEIGHTS), learn(text, repeated)
    assert_allclose(weighted.matrix(FRAME), plain.matrix(FRAME), atol=1e-9)
    assert_allclose(weighted.to_user, plain.to_user, atol=1e-9)


@pytest.mark.parametrize("text", SHIFTABLE)
def test_a_shift_changes_nothing(text):
    shifted = FRAME.assign(age=FRAME.age + 20_000)
    assert_allclose(learn(text, shifted).matrix(shifted), learn(text).matrix(FRAME), atol=1e-7)


@pytest.mark.parametrize("text", SHIFTABLE)
def test_a_pickled_design_gives_new_rows_their_training_values(text):
    design = learn(text)
    new = FRAME.iloc[[7]].astype({"group": str, "sex": object})
    copy = pickle.loads(pickle.dumps(design))
    assert_allclose(copy.matrix(new), design.matrix(FRAME)[[7]], atol=1e-12)


def test_a_smooth_is_scaled_by_its_penalty():
    design = learn("age + s(age)", weights=WEIGHTS)
    assert design.names[:3] == ("Intercept", "age", "s(age)[1]")
    assert design.smooths == {"s(age)": (2, 3, 4, 5, 6)}
    matrix = design.matrix(FRAME)
    moments = matrix.T * WEIGHTS @ matrix / WEIGHTS.sum()
    assert_allclose(moments, np.diag(np.diag(moments)), atol=1e-9)
    assert np.trace(moments[2:, 2:]) == pytest.approx(1)

    grid = np.linspace(FRAME.age.min(), FRAME.age.max(), 2000)
    wiggles = design.matrix(pd.DataFrame({"age": grid}))[:, 2:]
    curvature = np.diff(wiggles, 2, axis=0)
    penalty = curvature.T @ curvature
    assert_allclose(penalty / penalty[0, 0], np.eye(5), atol=1e-3)
    assert (wiggles[0] > 0).all()
    outside = design.matrix(pd.DataFrame({"age": [-50.0, 500.0]}))[:, 2:]
    assert_allclose(outside, wiggles[[0, -1]])


def test_a_smooth_of_few_values_drops_empty_directions():
    assert learn("s(x)", pd.DataFrame({"x": np.arange(40.0) % 4})).smooths == {"s(x)": (2, 3)}


def test_any_name_and_numeric_categories():
    frame = pd.DataFrame({"cost ($)": FRAME.dose, "class": FRAME.age // 30, "sex": FRAME.sex})
    design = learn("`cost ($)` + C(class) + I(sex != 'm')", frame[frame["class"] < 2])
    assert design.names == ("Intercept", "cost ($)", "class[1]", "I(sex != 'm')")
    row = pd.DataFrame({"cost ($)": [3], "class": [1], "sex": ["f"]})
    assert_allclose(design.matrix(row), np.array([[1, 3, 1, 1]]) @ design.to_user)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("one", "'one' is constant.*Remove"),
        ("C(one)", "'one' is constant"),
        ("scale(one)", "'one' is constant"),
        ("age + dose + months", "'months' is collinear with 'age':.*Remove"),
        ("id", "'id' looks like an id"),
        ("site * bs(age, df=20)", "200 design columns.*'site:bs"),
        ("site * sex * C(age > 59)", "constant|collinear"),
        ("log(count)", "not a finite number in row 1 .*column 'count' is 0.*log1p"),
        ("sqrt(group)", "'group' has text in rows 1, 2, 3, 4, 5 and 195 more"),
        ("poly(age > 20, 2)", "3 or more different values"),
        ("log('age' + dose)", "backticks"),
    ],
)
def test_refusals(text, message):
    count = np.arange(200.0)
    frame = FRAME.assign(
        one=0.1,
        months=FRAME.age * 12 + 3,
        count=count,
        id=pd.Categorical(count.astype(str)),
        site=pd.Categorical((count % 20).astype(str)),
    )
    with pytest.raises(InputError, match=message):
        learn(text, frame)


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ({"age": [1, 2], "group": ["a", "z"]}, r"'group' has 'z'.*row 2\).*'a', 'b', 'c'"),
        ({"age": [1, None], "group": ["a", "b"]}, "'age' has no value in row 2"),
        ({"group": ["a"]}, "column 'age', which these rows lack"),
    ],
)
def test_bad_new_rows_are_named(new, message):
    with pytest.raises(InputError, match=message):
        learn("age + group").matrix(pd.DataFrame(new))
