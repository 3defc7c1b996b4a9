"""The tables and figures of a paper, a baseline, display names, and the methods."""

import io
import re
import statistics

import numpy as np
import pytest
from PIL import Image
from report.made_up import NETWORK, results, said, write_run

from mibci.errors import InputError
from mibci.models.methods import training_text
from mibci.report.figures import canvas, signals
from mibci.report.figures.canvas import Looks
from mibci.report.sections import sweeps
from mibci.report.sections.combined import combined_sections
from mibci.report.sections.topic import DatasetResults
from mibci.report.tables.markup import latex, markdown
from mibci.report.tables.paper import subject_table
from mibci.report.text.methods import methods
from mibci.report.text.references import bibliography, latex_methods

RIGHT = {"net": [18, 17, 19, 18, 17, 19, 18], "svm": [19, 13, 14, 13, 14, 12, 14], "lda": [14] * 7}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    for model, right in RIGHT.items():
        history = [{"epoch": n, "train_loss": 1 / n} for n in (1, 2)]
        write_run(folder, model, right, extras={"details": NETWORK, "history": history} if model == "net" else {})
    return folder


def test_the_table_has_each_subject_the_mean_the_best_in_bold_stars_and_sizes(study):
    table = subject_table(results(study, baseline="lda").blocks[0])
    spread = 5 * statistics.stdev(RIGHT["net"])
    lines = markdown([table]).splitlines()
    assert "| Model | 1 | 2 | 3 | 4 | 5 | 6 | 7 | Mean ± SD | Parameters | MACs |" in lines
    bold = " | ".join(f"**{5 * n}.0**" for n in RIGHT["net"][1:])
    assert rf"| net | 90.0 | {bold} | **90.0 ± {spread:.1f}** \* | 2,548 | 11.4 M |" in lines
    assert f"| lda (baseline) | {'70.0 | ' * 7}70.0 ± 0.0 | – | – |" in lines
    assert rf"\textbf{{90.0 $\pm$ {spread:.1f}}}\textsuperscript{{{{*}}}} & 2,548" in latex([table])


def test_a_mean_over_fewer_subjects_is_not_bold_and_lower_can_be_better(tmp_path):
    write_run(tmp_path, "all", [18, 10, 10])
    write_run(tmp_path, "worse", [17, 9, 9])
    write_run(tmp_path, "easy", [16])
    block = results(tmp_path).blocks[0]
    means = {row[0].text: row[-1] for row in subject_table(block).rows}
    assert ([name for name in means if means[name].bold], means["easy"].below) == (["all"], "1 subject")
    block.scoring["accuracy"].higher_is_better = False
    assert [row[0].text for row in subject_table(block).rows if row[-1].bold] == ["worse"]


def test_a_baseline_is_corrected_for_its_own_tests_alone(study):
    against, every = results(study, baseline="lda").comparisons, results(study).comparisons
    assert against[["model_a", "model_b"]].to_numpy().tolist() == [["net", "lda"], ["svm", "lda"]]
    assert (against.p_holm[0], every.p_holm.min()) == pytest.approx((2 * 2 / 2**7, 3 * 2 / 2**7))
    assert said(study, baseline="lda").startswith("net is significantly ahead of the baseline, lda.")
    assert said(study, baseline="net").startswith("svm and lda are significantly behind the baseline, net.")
    assert "correction over the tests against the baseline, lda," in " ".join(methods(results(study, baseline="lda")))


def test_a_baseline_must_be_one_model_that_was_run_and_its_absence_is_said(tmp_path):
    for n_filters in (4, 6):
        write_run(tmp_path, "lda", [14, 15], config={"model": {"n_filters": n_filters}})
    for model in ("svm", "net"):
        write_run(tmp_path, model, [14, 15], protocol="holdout")
    for baseline, message in (("lda", r"lda \(n_filters=4\) or lda"), ("svn", "Did you mean svm")):
        with pytest.raises(InputError, match=message):
            results(tmp_path, baseline=baseline)
    assert "lda (n_filters=4) has no score here" in said(tmp_path, baseline="lda (n_filters=4)")


@pytest.mark.parametrize(
    ("stored", "names", "expected"),
    [
        ((None, None), {"lda": "CSP"}, ["CSP (n_filters=4)", "CSP (n_filters=6)", "svm"]),
        ((None, None), {"lda (n_filters=6)": "Ours"}, ["lda (n_filters=4)", "Ours", "svm"]),
        (("CSP", "CSP"), {}, ["CSP (n_filters=4)", "CSP (n_filters=6)", "svm"]),
        (("Small", "svm"), {}, ["Small", "svm (lda (n_filters=6))", "svm"]),
    ],
)
def test_display_names_are_shown_stay_distinct_and_leave_the_csv_files_alone(tmp_path, stored, names, expected):
    for n_filters, name in zip((4, 6), stored, strict=True):
        write_run(tmp_path, "lda", [14, 15], config={"model": {"n_filters": n_filters}}, display_name=name)
    write_run(tmp_path, "svm", [14, 15])
    found = results(tmp_path, names=names)
    assert [entry.name for entry in found.entries] == expected
    assert found.summary.model.tolist() == ["lda (n_filters=4)", "lda (n_filters=6)", "svm"]


@pytest.fixture
def figures(monkeypatch):
    """Makes each plot the matplotlib figure itself."""
    monkeypatch.setattr(canvas, "to_plot", lambda figure, *_: figure)


def swept(study, **options):
    found = results(study, **options)
    (section,) = sweeps.sections(DatasetResults(found.blocks, Looks(found.entries)))
    return section


@pytest.mark.usefixtures("figures")
def test_a_sweep_is_an_ablation_table_and_a_curve_for_each_number(tmp_path):
    for n_filters in (2, 10):
        for mirror in (False, True):
            right = [10 + n_filters // 2 + mirror, 12 + 3 * mirror]
            write_run(tmp_path, "lda", right, config={"model": {"n_filters": n_filters, "mirror": mirror}})
    section = swept(tmp_path, baseline="lda (mirror=false, n_filters=10)")
    (table,), (figure,) = section.tables, section.plots
    assert table.header == ["mirror", "n_filters", "Mean ± SD", "Change", "Holm p"]
    assert [[cell.text for cell in row[:4]] for row in table.rows] == [
        ["false", "2", "57.5 ± 3.5", "−10.0"],
        ["false", "10", "67.5 ± 10.6", "baseline"],
        ["true", "2", "67.5 ± 10.6", "0.0"],
        ["true", "10", "77.5 ± 3.5", "+10.0"],
    ]
    lines = np.array([line.get_xydata() for line in figure.axes[0].lines])
    assert lines == pytest.approx(np.array([[[2, 0.575], [10, 0.675]], [[2, 0.675], [10, 0.775]]]))


@pytest.mark.usefixtures("figures")
@pytest.mark.parametrize(
    ("key", "values", "infos", "axis", "places"),
    [
        ("span", ([0.5, 1.5], None), ({"n_times": 160}, {}), "Length of the window (s)", [1, 3]),
        ("span", ([0, 3], [1, 4]), ({"tmin": 0}, {"tmin": 1}), "Start of the window (s)", [0, 1]),
        ("channels", (["C3"], None), ({"channels": ["C3"]}, {}), "Number of channels", [1, 3]),
        ("band", ([8, 13], [8, 30]), ({}, {}), "band, upper end", [13, 30]),
    ],
)
def test_a_window_channels_and_a_band_are_numbers_too(tmp_path, key, values, infos, axis, places):
    for value, info in zip(values, infos, strict=True):
        write_run(tmp_path, "lda", [14, 15], config={"preprocess": {key: value}}, **info)
    (axes,) = swept(tmp_path).plots[0].axes
    assert (axes.get_xlabel(), list(axes.lines[0].get_xdata())) == (axis, places)


@pytest.mark.usefixtures("figures")
def test_a_sweep_of_the_data_is_a_curve_and_several_data_sets_a_forest(tmp_path):
    for dataset, tmax, gains in (("one", 2, (1, 3)), ("one", 3, (1, 3, 5)), ("two", 2, (0, 2, 1))):
        for model, right in (("new", [12 + gain for gain in gains]), ("old", [12] * len(gains))):
            write_run(tmp_path, model, right, dataset=dataset, config={"data": {"tmax": tmax}})
    found = results(tmp_path)
    (curve,), (combined,) = sweeps.data_sections(found.blocks), combined_sections(found.effects)
    assert curve.plots[0].axes[0].lines[0].get_xydata() == pytest.approx(np.array([[2, 0.7], [3, 0.75]]))
    axes, (row,) = combined.plots[0].axes[0], found.combined.itertuples()
    assert [label.get_text() for label in axes.get_yticklabels()] == [
        "one (tmax=3) (n = 3)",
        "two (n = 3)",
        "Random effects",
    ]
    assert [line.get_xdata()[0] for line in axes.lines if line.get_marker() == "s"] == pytest.approx([0.15, 0.05])
    assert axes.patches[0].get_xy()[:3, 0] == pytest.approx([row.random_low, row.random_difference, row.random_high])
    # Q = 0.1² / (0.01 / 3 + 0.0025 / 3) = 2.4
    assert row.i2 == pytest.approx(1.4 / 2.4)


def test_a_figure_has_no_title_and_nothing_is_cut_off_in_any_format(study):
    with canvas.house_style():
        figure = canvas.new_figure(2)
        figure.subplots().set_xlabel("W" * 50)
        canvas.add_legend(figure, [(f"WWWWWWWWWW {n}", canvas.look(n)) for n in range(8)])
        assert figure.legends[0].get_window_extent().width <= figure.bbox.width
        plot = canvas.finish(figure, results(study).blocks[0], "name", "A title", "")
        pdf, png = plot.render("pdf"), np.array(Image.open(io.BytesIO(plot.render("png"))).convert("L"))
    assert not re.search("<text[^>]*>[^<]*(lab|within_subject|A title)", plot.svg)
    assert (pdf.startswith(b"%PDF"), b"/Type3" in pdf) == (True, False)
    assert min(png[[0, -1]].min(), png[:, [0, -1]].min()) == 255 > png.min()


@pytest.mark.usefixtures("figures")
def test_a_diamond_of_electrodes_gives_a_round_map(tmp_path):
    channels = "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz".split()  # noqa: SIM905
    write_run(tmp_path, "lda", [14], channels=channels, extras={"maps": {"p": [1 - n / 30 for n in range(22)]}})
    (figure,) = signals.scalp_maps(results(tmp_path).blocks[0], None)
    points = np.concatenate([path.vertices for path in figure.axes[0].collections[0].get_paths()]) @ [1, 1j]
    rim = np.sort(np.angle(points[np.abs(points) > 0.99]))
    assert np.abs(points).max() == pytest.approx(1)
    assert np.diff([-np.pi, *rim, np.pi]).max() < 0.1


def test_the_methods_give_the_training_that_ran_and_cite_what_was_used(study):
    paragraphs = methods(results(study, names={"net": "OurNet"}))
    (own,) = [text for text in paragraphs if text.startswith("The model OurNet")]
    assert "2,548 parameters, and took 11.4 M multiply-accumulates a trial" in own
    assert "SGD (learning rate 0.05, momentum 0.9). Every fit ran for 2 epochs" in own
    assert "chose cropping in every fit" in own
    cited = set(re.findall(r"\\cite\{(\w+)\}", latex_methods(paragraphs)))
    assert (
        cited
        == set(re.findall(r"@\w+\{(\w+),", bibliography(paragraphs)))
        == {"ramoser2000", "combrisson2015", "holm1979"}
    )


@pytest.mark.parametrize("shape", [list, lambda items: dict(enumerate(items))])
def test_callbacks_have_a_sentence_in_which_none_is_cut_short(shape):
    callbacks = [{"_target_": f"lab.Callback{n}", "monitor": "valid_loss", "min_delta": n} for n in range(9)]
    trainer = {"max_epochs": 5, "callbacks": shape(callbacks)}
    text = training_text({}, {"settings": {"trainer": trainer, "batch_size": 8, "early_stopping": None}, "parts": {}})
    assert "for up to 5 epochs, without early stopping. Its Lightning callbacks were Callback0 (monitor" in text
    assert text.endswith(" and Callback8 (monitor valid_loss, min delta 8).")
