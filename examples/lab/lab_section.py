"""A report section that shows whether accuracy holds up from run to run."""

from collections.abc import Iterator

from mibci.report import DatasetResults, Section, new_figure


def by_run(results: DatasetResults) -> Iterator[Section]:
    trials = results.predictions
    trials["accuracy"] = trials["y_true"] == trials["y_pred"]
    for protocol, own in trials.groupby("protocol"):
        subjects = own.groupby(["model", "run", "subject"], sort=False)["accuracy"].mean()
        means = subjects.groupby(["run", "model"], sort=False).mean().unstack(sort=False)
        figure = new_figure(height=2.4)
        axes = figure.subplots()
        for model in means:
            axes.plot(means.index, means[model], marker="o", label=model)
        axes.set(xlabel="Test run", ylabel="Accuracy")
        axes.legend()
        title, note = f"Accuracy in each run, {protocol}", "Means over subjects."
        yield Section(
            f"{results.name}, {protocol}: run by run",
            tables=[results.table(means, title, note)],
            plots=[results.plot(figure, title, note)],
            frames={"by_run": subjects.reset_index().assign(protocol=protocol, simulated=results.simulated)},
        )
