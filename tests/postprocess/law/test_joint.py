"""Sobol points against quadrature: two routes from the same draws."""

import numpy as np
import pytest

from archibayes.data.regions import Region
from archibayes.data.scheme import Followed
from archibayes.models.copulas import ARCHIMEDEAN
from archibayes.postprocess.censoring.replicates import Censoring, observed_concordance
from archibayes.postprocess.contrasts.differences import shape_coordinates
from archibayes.postprocess.kendall.counting import ranks
from archibayes.postprocess.kendall.distribution import NU
from archibayes.postprocess.law.average import weighted_sum
from archibayes.postprocess.law.points import cube
from archibayes.postprocess.summary import bands, tail_probability


def joint_cdf(law, draws, first, second):
    events = [Region.by(*corner).meet(Region()) for corner in zip(first, second, strict=True)]
    return weighted_sum(law, draws, lambda joint: [*map(joint.chance, events)])


@pytest.mark.parametrize("place", [0, -1])
@pytest.mark.slow
def test_tau_and_kendall_agree_with_a_grid_of_the_joint_cdf(contrasted, place):
    law, draw = contrasted._analysis.laws[0], contrasted._analysis.draws[[place]]
    u = np.arange(1, 64)[None] / 64
    first, second = (np.r_[0, law.marginal_quantile(draw, k, u)[0], np.inf] for k in (0, 1))
    cdf = joint_cdf(law, draw, np.repeat(first, 65), np.tile(second, 65)).reshape(65, 65)
    np.testing.assert_allclose([cdf[1:-1, -1], cdf[-1, 1:-1]], [u[0], u[0]], atol=0.005)
    mass = np.diff(np.diff(cdf, axis=0), axis=1)
    middle = (cdf[1:, 1:] + cdf[1:, :-1] + cdf[:-1, 1:] + cdf[:-1, :-1]) / 4
    found = contrasted.draws.isel(draw=place, level=0)
    assert found["tau"] == pytest.approx(4 * (mass * middle).sum() - 1, abs=0.004)
    kendall = [mass[middle <= v].sum() for v in NU[25:66]]
    np.testing.assert_allclose(found["kendall"][25:66], kendall, atol=0.01)


def test_joint_cdf_is_the_share_of_simulated_points_below(eyes_by_age):
    analysis = eyes_by_age._analysis
    draws = analysis.draws[::500]
    first, second = analysis.laws[2].sample(draws, cube(0, 2**15))
    expected = ((first <= np.log(40)) & (second <= np.log(25))).mean(axis=1)
    found = joint_cdf(analysis.laws[2], draws, np.array([40.0]), np.array([25.0]))
    np.testing.assert_allclose(found[:, 0], expected, atol=0.002)


def test_single_precision_ranks_match_argsort():
    values = np.random.default_rng(0).standard_cauchy((3, 5001)).astype(np.float32)
    values[0, :3] = np.inf, -np.inf, values[0, 9]
    np.testing.assert_array_equal(ranks(values), values.argsort(kind="stable").argsort())


def test_a_simultaneous_band_holds_whole_curves_where_a_pointwise_one_does_not():
    seen, fresh = np.random.default_rng(0).normal(size=(2, 4000, 30)).cumsum(axis=-1)
    found = bands(seen, 0.9)

    def held(prefix):
        return (
            ((found[f"{prefix}lower"] <= fresh) & (fresh <= found[f"{prefix}upper"])).all(1).mean()
        )

    assert held("band_") == pytest.approx(0.9, abs=0.02)
    assert held("") < 0.7


def test_the_tail_probability_of_one_difference_is_its_two_sided_p_value():
    draws = np.random.default_rng(0).normal(1.96, size=(40_000, 1))
    assert tail_probability(draws) == pytest.approx(0.05, abs=0.005)


def test_shape_tells_families_apart_and_hardly_moves_with_strength():
    tau = np.array([0.2, 0.4, 0.6])
    tilt = {
        name: shape_coordinates(tau, c.kendall(c.parameter(tau)[:, None], NU))[:, 0]
        for name, c in ARCHIMEDEAN.items()
    }
    np.testing.assert_allclose(tilt["joe"] - tilt["clayton"], 1)
    assert max(map(np.ptp, tilt.values())) < 0.15


def test_observed_concordance_counts_only_couples_in_a_known_order():
    times = np.array([[1.0, 1], [2, 3], [3, 2], [4, 4]])
    seen = np.array([[1, 1], [1, 1], [0, 1], [1, 1]], bool)
    # Row 3 is censored before row 4's first time, which leaves five couples, one discordant.
    assert observed_concordance(Followed(times, seen)) == pytest.approx(3 / 5)


def test_imputed_censoring_times_have_the_law_of_the_real_ones():
    rng = np.random.default_rng(0)
    events, limits = rng.exponential(1, (20_000, 2)), rng.uniform(0, 2, (20_000, 2))
    data, rows = Followed(np.minimum(events, limits), events <= limits), np.arange(20_000)
    found = Censoring(data, np.ones(20_000), 0 * rows).times(rows, rng)
    np.testing.assert_allclose(np.quantile(found, [0.25, 0.5, 0.75]), [0.5, 1, 1.5], atol=0.03)


def test_an_event_hides_an_end_of_follow_up_in_its_own_step():
    rng = np.random.default_rng(0)
    events, limits = rng.geometric(0.5, (20_000, 2)), rng.integers(1, 5, (20_000, 2))
    data, rows = Followed(1.0 * np.minimum(events, limits), events <= limits), np.arange(20_000)
    found = Censoring(data, np.ones(20_000), 0 * rows).times(rows, rng)
    np.testing.assert_allclose([(found == end).mean() for end in (1, 2, 3, 4)], 0.25, atol=0.02)
