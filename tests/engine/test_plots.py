import numpy as np
import pytest
from scipy import stats

from pfail_engine.analysis import analyse
from pfail_engine.callables import run_callable
from pfail_engine.plots.data import plot_data
from pfail_engine.plots.seen import Seen
from pfail_schemas.study import Study

NORMAL = {"dist": "normal", "mean": 0, "std": 1}


def plotted(run_model=None, **stated):
    study, seen = Study.model_validate(stated), Seen()
    analysis = analyse(study, run_model, on_values=seen.add)
    return study, analysis.result, plot_data(study, analysis, seen)


def test_watching_the_points_changes_no_number():
    study, result, plots = plotted(
        variables={"x": NORMAL | {"size": 2}}, limit_state="4 - sum(x)", method="subset"
    )
    assert result == analyse(study).result
    assert sum(cloud.count for cloud in plots.clouds) == result.calls


def test_the_density_given_failure_is_the_tail_of_the_input_that_decides():
    variables = {"idle": NORMAL, "x": {"dist": "normal", "mean": 10, "std": 2}}
    _, result, plots = plotted(
        variables=variables, limit_state="13 - x", method="monte_carlo", target_cov=0.01
    )
    density, truth = plots.densities[0], stats.norm(10, 2)
    assert density.variable == "x"
    assert density.stated == pytest.approx(truth.pdf(density.x), rel=1e-3)
    expected = np.diff(truth.cdf(density.edges)) / truth.sf(13)
    errors = np.sqrt(expected / result.details.failures)
    assert (np.abs(density.given_failure * np.diff(density.edges) - expected) < 4 * errors).all()


@pytest.mark.parametrize("sliced", ["formula", "surrogate"])
def test_a_slice_fails_where_the_limit_state_does_with_the_others_held(sliced):
    model = run_callable(lambda a, b, c: {"load": a + 2 * b + 3 * c}, ("load",), stop=True)
    _, _, plots = plotted(
        model if sliced == "surrogate" else None,
        variables={"a": NORMAL, "b": NORMAL, "c": NORMAL | {"mean": 1}},
        correlation=[["a", "c", 0.5]],
        limit_state="14 - load" if sliced == "surrogate" else "14 - a - 2*b - 3*c",
    )
    assert (plots.sliced, len(plots.slices)) == (sliced, 3)
    for each in plots.slices:
        at = {axis.variable: axis.held for axis in plots.axes}
        x, y = plots.axes[each.x], plots.axes[each.y]
        at[x.variable], at[y.variable] = np.meshgrid(x.grid, y.grid)
        g = 14 - at["a"] - 2 * at["b"] - 3 * at["c"]
        assert g.min() < 0 < g.max()
        assert (np.sign(each.g) == np.sign(g))[np.abs(g) > 0.2].all()


def test_early_and_late_points_are_kept_alike_and_rare_ones_always():
    seen = Seen()
    for batch in np.arange(20_000.0).reshape(100, -1, 1):
        seen.add(batch, np.where(batch[:, 0] == 7, -1.0, 1.0))
    assert seen.points["failure"].tolist() == [[7]]
    assert stats.kstest(seen.points["safe"][:, 0] / 20_000, "uniform").pvalue > 1e-3
