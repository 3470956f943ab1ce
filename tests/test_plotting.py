import itertools
import json

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import pgsvd
from pgsvd import plotting
from pgsvd.channels import rayleigh_link


@pytest.fixture(autouse=True)
def no_window():
    plt.switch_backend("agg")
    yield
    plt.close("all")


def test_a_sweep_gets_one_distinct_line_and_band_for_each_combination():
    links = [rayleigh_link(3, 2, 1, seed=seed) for seed in range(2)]
    result = pgsvd.sweep(
        links, ["bpsk", "qpsk"], [0, 10], method=["gsvd", "pg-gsvd"], progress=False
    )
    ax = plotting.plot_sweep(result)
    assert np.array_equal([line.get_ydata() for line in ax.lines], result.mean().reshape(4, 2))
    assert len({(line.get_color(), line.get_linestyle()) for line in ax.lines}) == 4
    assert ax.lines[-1].get_label() == "PG-GSVD, QPSK"
    assert len(ax.collections) == 4


def test_a_label_may_start_with_an_underscore(small):
    result = pgsvd.sweep(small, {"_a": "bpsk", "b": "qpsk"}, [0], method="gsvd", progress=False)
    texts = [text.get_text() for text in plotting.plot_sweep(result).legend().get_texts()]
    assert [text.lstrip("\N{ZERO WIDTH SPACE}") for text in texts] == ["_a", "b"]


def test_a_spread_shows_the_median_and_the_range():
    ax = plotting.panels("a", "b", stacked=True)[1]
    plotting.plot_spread(ax, [0, 1], [[1, 9], [2, 4], [7, 5]])
    assert ax.lines[0].get_ydata().tolist() == [2, 5]
    assert set(ax.collections[0].get_paths()[0].vertices[:, 1]) == {1, 7, 4, 9}


def test_bob_sees_sixteen_points_where_eve_sees_one(small):
    axes = plotting.plot_received(small, pgsvd.design(small, "qpsk", 20, method="pg-gsvd"))
    assert [len(np.unique(ax.lines[0].get_xydata().round(6), axis=0)) for ax in axes] == [16, 1]


def test_a_lone_curve_is_labelled(small):
    ax = plotting.plot_sweep(pgsvd.sweep(small, "bpsk", [0, 1], method="gsvd", progress=False))
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["GSVD"]


def test_a_baseline_keeps_both_ends_of_its_interval():
    link = rayleigh_link(24, 3, 1, seed=0)
    result = pgsvd.sweep(link, "qpsk", [20], method=["stacked", "null-space"], progress=False)
    row = result.records()[1]
    (bars,) = plotting.plot_sweep(result).collections
    assert row["rate"] < row["rate_upper"]
    assert np.allclose(bars.get_segments()[0][:, 1], [row["rate"], row["rate_upper"]])


def test_a_slider_holds_a_frame_for_every_setting():
    def draw(width, name):
        return plotting.panels(f"{width} {name}")[0].figure

    html = plotting.slider(
        draw, {"width": [1, 2, 3], "<name>": ["a", "</script>"]}, [1, 1]
    )._repr_html_()
    data = json.loads(html.split('application/json">')[1].split("</script>")[0])
    assert len(set(data["frames"])) == 6 and f'<img src="{data["frames"][3]}"' in html
    assert "<name>" not in html and not plt.get_fignums()
    with pytest.raises(ValueError, match="settings in all"):
        plotting.slider(draw, {"width": []})


@pytest.mark.parametrize(
    ("powers", "scale"), [([1e-3, 1, 10], "log"), ([1, 2, 3], "linear"), ([0, 1, 1e3], "linear")]
)
def test_powers_of_many_decades_get_a_logarithmic_axis(small, powers, scale):
    result = pgsvd.sweep(small, "qpsk", power=powers, method="stacked", progress=False)
    assert plotting.plot_sweep(result).get_xscale() == scale


def blank(value):
    return plt.figure(figsize=(1, 1))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((blank, {"a": 3}), r"controls\['a'\] is 3. Pass a list"),
        ((blank, {"a": np.array(3)}), "Pass a list"),
        ((blank, {"a": itertools.count()}), "too many settings"),
        ((blank, {}), "Pass a dict"),
        ((blank, [1, 2]), "Pass a dict"),
        ((blank, {"a": [1, 2]}, 1), "start is 1. Pass a list"),
        ((blank, {"a": [1, 2]}, [0, 0]), "one place for each"),
        ((blank, {"a": [1, 2]}, [2]), "at most 1"),
        ((blank, {"a": [1, 2]}, [-1]), "at least 0"),
        ((blank, {"a": [1, 2]}, [0.5]), "integer"),
        ((blank, {"a": [1], "b": [2]}), "one value for each slider, 2 in all"),
        ((None, {"a": [1]}), "Pass a function"),
        ((lambda value: None, {"a": [1]}), "returned NoneType"),
        ((lambda value: plt.gca(), {"a": [1]}), "returned Axes.*ax.figure"),
    ],
)
def test_bad_sliders(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        plotting.slider(*arguments)


@pytest.mark.parametrize("form", [list, np.array, iter])
def test_a_slider_takes_any_name_and_any_run_of_values(form):
    html = plotting.slider(blank, {1: form([5, 7])}, np.array([1]))._repr_html_()
    assert "<label>1 <input" in html and "<output>7</output>" in html


def swept(links, snr_db, method="gsvd"):
    return pgsvd.sweep(links, "qpsk", snr_db, method=method, progress=False)


FADING = [pgsvd.Wiretap(gain, 1) for gain in (5, 1.1, 0.5)]


@pytest.mark.parametrize("labels", [[1, 2, 3], [0, 1, 2], ["a", "b", "c"], [(1, 0), (2, 0), None]])
@pytest.mark.parametrize("snr_db", [0, [0]])
def test_labelled_links_are_the_axis_at_one_snr(labels, snr_db, tmp_path):
    result = swept(dict(zip(labels, FADING, strict=True)), snr_db, ["gsvd", "stacked"])
    pgsvd.save_sweep(result, tmp_path / "sweep.npz")
    for same in (result, result.select(), pgsvd.load_sweep(tmp_path / "sweep.npz")):
        ax = plotting.plot_sweep(same)
        assert ax.get_xlabel() == "link" and not ax.collections
        assert list(map(str, ax.lines[0].get_xdata())) == list(map(str, labels))
        assert np.array_equal([line.get_ydata() for line in ax.lines], result.rates.reshape(3, 2).T)


def test_labelled_links_get_a_line_each_along_the_snr():
    result = swept(dict(enumerate(FADING, 1)), [0, 5])
    ax = plotting.plot_sweep(result)
    assert [line.get_label() for line in ax.lines] == ["link = 1", "link = 2", "link = 3"]
    assert np.array_equal([line.get_ydata() for line in ax.lines], result.rates)
    assert not ax.collections


def test_a_list_of_links_is_no_axis_to_draw_along():
    with pytest.raises(ValueError, match="nothing to draw along.*dict"):
        plotting.plot_sweep(swept(FADING, 0))


def test_no_band_of_rates_goes_under_zero():
    result = swept(FADING, [0, 5])
    low, high = stats.t.interval(0.95, 2, result.rates.mean(axis=0), stats.sem(result.rates))
    assert (low < 0).all()
    assert np.allclose(result.band(), [[0, 0], high])
    assert result.band(result.values("bob_rate"))[0].tolist() == [0, 0]
    (band,) = plotting.plot_sweep(result).collections
    assert band.get_paths()[0].vertices[:, 1].min() == 0
    assert np.allclose(result.band(result.rates - 1), [low - 1, high - 1])  # these have a sign


def test_a_line_along_the_methods_is_named_for_none_of_them():
    result = pgsvd.sweep(rayleigh_link(3, 2, 1), "bpsk", 0, method=["gsvd", "zf"], progress=False)
    assert plotting.plot_sweep(result).get_legend_handles_labels()[1] == []


@pytest.mark.parametrize(
    ("ending", "wanted", "refused"),
    [("pdf", b"/FontFile2", b"/Type3"), ("eps", b"/FontType 42", b"/FontType 3")],
)
def test_saved_figures_have_no_type_3_fonts(tmp_path, ending, wanted, refused):
    with plt.rc_context():
        plotting.use_style()
        plotting.panels("$N_s$ = 2")[0].figure.savefig(path := tmp_path / f"figure.{ending}")
    assert wanted in path.read_bytes() and refused not in path.read_bytes()


def own(link, points, power):
    return pgsvd.baseline_precoder(link, "mrt", power=power)


def compared(methods, snr_db=(0, 10)):
    return pgsvd.compare(FADING, "bpsk", snr_db, methods=methods, progress=False)


@pytest.mark.filterwarnings("ignore:Matplotlib cannot typeset")
@pytest.mark.parametrize("label", ["π/4-QPSK", r"$\alpha$-qpsk", "$a$ or $\\nonsense$", "5$ ^^ 6$"])
def test_a_label_is_drawn_as_it_was_written(label):
    by_input = pgsvd.sweep(FADING[0], {label: "bpsk", "b": "qpsk"}, [0, 1], method="gsvd")
    for result in (by_input, compared({label: "mrt"})):
        ax = plotting.plot_sweep(result)
        ax.figure.canvas.draw()
        assert ax.get_legend().get_texts()[0].get_text().replace(r"\$", "$") == label


def test_a_method_keeps_its_colour_whatever_stands_beside_it():
    def colours(methods):
        lines = plotting.plot_sweep(compared(methods)).lines
        return {line.get_label(): line.get_color() for line in lines}

    few = colours({"mine": own, "ZF": "zf"})
    many = colours({"a": "slnr", "other": own, "ZF": "zf", "mine": own, "ZF, too": "zf"})
    assert few.items() <= many.items() and many["other"] != many["mine"]


def test_unsorted_snrs_give_a_curve_from_left_to_right():
    result = compared(["mrt"], [10, -5, 3])
    (line,) = plotting.plot_sweep(result).lines
    assert list(line.get_xdata()) == [-5, 3, 10]
    assert np.array_equal(line.get_ydata(), result.mean()[0, [1, 2, 0]])


@pytest.mark.parametrize("snr_db", [0, [0]])
def test_one_snr_gives_marks_with_bars_and_no_line(snr_db):
    ax = plotting.plot_sweep(compared(["mrt", "zf"], snr_db))
    assert {line.get_linestyle() for line in ax.lines} == {"None"}
    assert sum(len(bars.get_segments()) for bars in ax.collections) == 2


def test_in_one_column_the_legend_clears_the_curves_and_the_axes_have_labels():
    ax = plt.subplots(figsize=(3.5, 2.6), layout="constrained")[1]
    labels = {f"a long name for the {x} precoder": x for x in ("mrt", "zf", "slnr", "gsvd")}
    plotting.plot_sweep(compared(labels), ax, bands=False)
    ax.figure.canvas.draw()
    highest = max(ax.transData.transform(line.get_xydata())[:, 1].max() for line in ax.lines)
    assert highest < ax.get_legend().get_window_extent().y0 and not ax.collections
    assert (ax.get_xlabel(), ax.get_ylabel()) == (plotting.SNR_LABEL, plotting.RATE_LABEL)


@pytest.mark.parametrize(
    ("label", "words"), [(r"$\bm{w}$", "plain text.*bm"), (90 * "x", "Shorten")]
)
def test_a_label_that_cannot_be_drawn_well_is_named(label, words):
    ax = plt.subplots(figsize=(3.5, 2.6), layout="constrained")[1]
    with pytest.warns(UserWarning, match=words):
        plotting.plot_sweep(compared({label: "mrt"}), ax)
    assert ax.get_position().width > 0.7
