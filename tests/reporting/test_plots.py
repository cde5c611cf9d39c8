import numpy as np
import pytest
from matplotlib.figure import Figure

import simopt_rs as rs
from simopt_rs import plots
from simopt_rs.reporting import tradeoffs
from tests.helpers import noisy, ragged
from tests.reporting import cases


def drawn(plot, result, **keywords):
    ax = Figure().subplots()
    assert plot(result, ax, **keywords) is ax
    return ax


def rows(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def marked(ax, name):
    return next(line for line in ax.lines if line.get_label() == name).get_xydata()


def segments(ax):
    return [each for bars in ax.collections for each in getattr(bars, "get_segments", list)()]


@pytest.mark.slow
@pytest.mark.parametrize("size", [3, 3000])
def test_plots_draw_the_result_on_the_given_axes_with_few_labels(size):
    normal = rs.NormalSimulator(np.arange(size), correlation=0.5)
    result = rs.select(normal, delta=0.1, n0=20, seed=1)
    names = ["allocation", "confidence", "correlation", "differences", "response", "spread"]
    axes = {name: drawn(getattr(plots, name), result) for name in names}
    assert all(len(rows(ax)) <= 25 for ax in axes.values())
    assert axes["confidence"].lines[0].get_ydata()[-1] == result.confidence
    assert segments(axes["differences"])[1][:, 0] == pytest.approx(result.difference(1, 0)[1:])
    diagonal = np.diagonal(axes["correlation"].images[0].get_array())
    assert diagonal.tolist() == pytest.approx([1] * min(size, 25))


def test_no_correlation_rests_on_few_scenarios():
    samples, _ = ragged([40, 6, 25])
    ax = drawn(plots.correlation, rs.analyze(samples))
    assert sorted(rows(ax)) == ["0", "2"]
    expected = np.corrcoef(samples[0][:25], samples[2])[0, 1]
    assert ax.images[0].get_array()[0, 1] == pytest.approx(expected)
    assert not drawn(plots.correlation, rs.analyze(ragged([6, 6])[0])).images


def test_differences_are_from_the_baseline_however_far_behind_it_is():
    result = rs.select(noisy, range(0, 400, 10), delta=1, baseline="390", seed=1)
    ax = drawn(plots.differences, result)
    assert (rows(ax)[0], rows(ax)[-1], len(rows(ax))) == ("0", "390", 25)
    assert marked(ax, "baseline").tolist() == [[0, 24]]
    assert marked(ax, "selected")[0, 0] == pytest.approx(-390, abs=2)


def test_a_constraint_is_drawn_against_its_limit():
    result = cases.constrained()
    ax = drawn(plots.constraint, result)
    assert marked(ax, "at most 22")[:, 0].tolist() == [22, 22]
    wait, row = marked(ax, "selected")[0]
    assert (wait, rows(ax)[int(row)]) == (pytest.approx(21, abs=0.8), "nurses=4, beds=8")
    assert (marked(ax, "looks infeasible")[:, 0] > 22).all()


def test_the_spread_shows_the_worst_day_beside_the_interval_of_the_mean():
    days = np.random.default_rng(0).lognormal(0, 1, 1000)
    result = rs.analyze({"a": days, "b": days + 1})
    ax = drawn(plots.spread, result)
    assert ax.lines[0].get_xdata()[[0, -1]].tolist() == [days.min(), days.max()]
    assert ax.patches[0].get_bbox().intervalx == pytest.approx(np.percentile(days, [5, 95]))
    assert segments(ax)[0][:, 0] == pytest.approx(result.intervals[0])


def test_the_tradeoff_names_each_member_at_its_point():
    result = cases.pareto()
    ax = drawn(plots.tradeoff, result)
    means = np.column_stack([result.means, result.estimates("wait_minutes")[:, 0]])
    named = {result.labels[k]: tuple(means[k]) for k in {*result.indices, result.baseline}}
    assert {note.get_text(): note.xy for note in ax.texts} == named
    assert np.diff([note.xyann[1] for note in ax.texts]).min() > 0.05


def test_each_objective_has_a_panel_in_which_better_is_to_the_right():
    result = cases.three_objectives()
    ax = drawn(plots.objectives, result)
    shown = [result.labels.index(name) for name in rows(ax)]
    assert sorted(shown) == sorted(result.indices)
    for line, each in zip(ax.lines, result.objectives, strict=True):
        means = result.estimates(each.output)[shown, 0]
        assert np.corrcoef(line.get_xdata(), means)[0, 1] == pytest.approx(-each.sign)
    first, second = (float(t.get_text().replace(",", "")) for t in ax.get_xticklabels()[:2])
    slope, start = np.polyfit(result.means[shown], ax.lines[0].get_xdata(), 1)
    assert ax.get_xticks()[:2] == pytest.approx([start + slope * first, start + slope * second])


@pytest.mark.parametrize("seed", range(8))
def test_the_winner_at_each_exchange_rate_is_that_of_the_weighted_sum(seed):
    rng = np.random.default_rng(seed)
    signs, angles = rng.choice([1, -1], 2), rng.uniform(0, np.pi / 2, 12)
    losses = -np.array([np.cos(angles), np.sin(angles)]) * rng.uniform(0.9, 1, 12) * [[500], [2]]

    def model(k, _):
        return dict(zip("xy", signs * losses[:, k], strict=True))

    kinds = {1: rs.Minimize, -1: rs.Maximize}
    objectives = [kinds[sign](name, delta=1e-6) for name, sign in zip("xy", signs, strict=True)]
    result = rs.select(model, range(12), objectives=objectives, exact=["x", "y"], seed=1)
    ranges = tradeoffs.winning_ranges(result)
    for rate in np.geomspace(1, 1e5, 200):
        (winner,) = (each.position for each in ranges if each.start <= rate < each.end)
        assert winner == np.argmin(losses[0] + rate * losses[1])
    ax = drawn(plots.exchange_rate, result)
    assert rows(ax) == [str(each.position) for each in ranges]
    assert [bar.get_x() for bar in ax.patches[1:]] == [each.start for each in ranges[1:]]


def test_the_range_of_a_break_even_rate_is_that_of_the_noisy_difference():
    result = cases.pareto()
    before, after = tradeoffs.winning_ranges(result)[:2]
    price = result.means[after.position] - result.means[before.position]
    gain = result.difference(before.position, after.position, output="wait_minutes")
    expected = [price / gain.value, price / gain.high, price / gain.low]
    assert tradeoffs.break_even(result, before, after) == pytest.approx(expected)


def test_two_parameters_make_a_heat_map():
    ax = drawn(plots.response, cases.constrained())
    expected = 300 * np.array([2, 3, 4, 6]) + 40 * np.array([[4], [8], [12]])
    assert np.asarray(ax.images[0].get_array()) == pytest.approx(expected)
    assert (ax.get_xlabel(), rows(ax)) == ("nurses", ["4", "8", "12"])
    assert marked(ax, "selected").round().tolist() == [[2, 1]]


def test_more_parameters_are_sliced_through_the_winner():
    def model(x, _):
        return (x["a"] - 2) ** 2 + 10 * x["b"] + len(x["$\\c{$"])

    designs = rs.grid(**{"a": [5, 1, 2], "b": [1, 0], "$\\c{$": ["$\\long{$", "x"]})
    result = rs.select(model, designs, delta=0.1, seed=1)
    line = drawn(plots.response, result, parameters="a").lines[0]
    assert line.get_xydata() == pytest.approx(np.array([[1, 2], [2, 1], [5, 10]]))
    ax = drawn(plots.response, result, parameters="$\\c{$")
    ax.figure.draw_without_rendering()
    assert [label.get_text() for label in ax.get_xticklabels()] == ["$\\long{$", "x"]


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1e-7, 1, 1e8])
def test_ticks_say_their_whole_value_and_keep_apart(unit):
    designs = rs.grid(regularisation_of_the_model=[0.001, 0.01, 0.1, 1, 10, 100])

    def model(x, scenario):
        return unit * (100 + noisy(np.log(x["regularisation_of_the_model"]), scenario))

    result = rs.select(model, designs, delta=unit, seed=1)
    for plot in (plots.spread, plots.response):
        ax = plot(result, Figure((3.5, 3), layout="constrained").subplots())
        ax.figure.draw_without_rendering()
        labels = ax.get_xticklabels()
        values = [float(t.get_text().replace(",", "").replace("−", "-")) for t in labels]
        assert values == pytest.approx(ax.get_xticks(), rel=1e-9)
        edges = np.ravel([label.get_window_extent().intervalx for label in labels])
        assert len(labels) > 1
        assert (np.diff(edges) > 0).all()
    assert ax.get_xscale() == "log"


def test_scattered_designs_are_drawn_as_points():
    points = np.random.default_rng(0).random((30, 3))
    designs = [dict(zip("abc", point, strict=True)) for point in points]
    result = rs.select(lambda x, _: x["a"], designs, delta=0.1, max_simulations=300, seed=1)
    cloud = drawn(plots.response, result).collections[0]
    assert np.asarray(cloud.get_offsets()) == pytest.approx(points[:, :2])
    assert np.asarray(cloud.get_array()) == pytest.approx(points[:, 0])
    line = drawn(plots.response, result, parameters="b")
    assert all(each.get_linestyle() == "None" for each in line.lines)


@pytest.mark.parametrize(
    ("plot", "make", "keywords", "reason"),
    [
        (plots.constraint, cases.pareto, {}, "no constraints"),
        (plots.constraint, cases.constrained, {"output": "cost"}, "only on"),
        (plots.objectives, cases.constrained, {}, "two or more objectives"),
        (plots.exchange_rate, cases.three_objectives, {}, "exactly two"),
        (plots.tradeoff, cases.awkward, {}, "Name two of"),
        (plots.spread, cases.pareto, {"output": "typo"}, "no output 'typo'"),
        (plots.response, cases.pareto, {"parameters": "typo"}, "one or two of"),
        (plots.response, lambda: rs.analyze({"a": [1, 2], "b": [2, 4]}), {}, "no parameters"),
        (plots.spread, lambda: rs.Procedure().start([1, 2]).result(), {}, "two replications"),
    ],
)
def test_a_plot_that_does_not_apply_says_why(plot, make, keywords, reason):
    with pytest.raises(rs.InputError, match=reason):
        plot(make(), **keywords)
