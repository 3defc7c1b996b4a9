"""The page: the answers, the cautions, a list of sections, the audit and the methods."""

import base64
import shlex
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from mibci.analysis.comparison.block import Block
from mibci.analysis.comparison.grouping import group_by
from mibci.analysis.comparison.subject_entry import subject_entries
from mibci.analysis.comparison.summary import TABLES, Summary, simulated_last
from mibci.analysis.subject_level import NO_DIAGNOSIS
from mibci.report.figures import block_plots, dataset_plots
from mibci.report.figures.canvas import Looks, Plot
from mibci.report.sections.base import Section, figure_files, named_plots
from mibci.report.sections.combined import combined_sections
from mibci.report.sections.sweeps import data_sections
from mibci.report.sections.topic import load_topics, topic_sections
from mibci.report.tables.markup import latex, markdown
from mibci.report.tables.paper import power_tables, subject_table
from mibci.report.tables.scores import Table, block_tables, extra_tables
from mibci.report.tables.subject_level import each_prediction_table, prediction_frame, prediction_table
from mibci.report.text.answer import answer
from mibci.report.text.cautions import cautions
from mibci.report.text.findings import audit_commands, checks_not_run, read_findings
from mibci.report.text.methods import methods, repeat_commands
from mibci.report.text.references import bibliography, latex_methods
from mibci.storage.owned import csv_text
from mibci.version import __version__
from mibci.wording import count, series

# A longer word in a table's names may be broken anywhere.
_LONGEST_WORD = 22


class Page:
    """A report's sections and findings, from which all its files are made."""

    def __init__(self, results: Summary, studies: Sequence[Path], formats: Sequence[str] = ("svg",)) -> None:
        self.results, self.studies, self.formats = results, studies, formats
        self.findings = read_findings(results.entries, studies)
        self.sections = list(_sections(results))

    @property
    def tables(self) -> list[Table]:
        return [table for section in self.sections for table in section.tables]

    @property
    def frames(self) -> dict[str, pd.DataFrame]:
        named = group_by((item for section in self.sections for item in section.frames.items()), lambda item: item[0])
        joined = {name: pd.concat([frame for _, frame in items], ignore_index=True) for name, items in named.items()}
        return {name: simulated_last(frame) for name, frame in joined.items()}

    @property
    def figure_files(self) -> dict[str, str | bytes]:
        return figure_files(self.sections, self.formats)

    @cached_property
    def methods(self) -> list[str]:
        return methods(self.results)

    @cached_property
    def text_files(self) -> dict[str, str]:
        """The content of the files that lie beside the page, by their names."""
        frames = {name: getattr(self.results, name) for name in TABLES} | self.frames
        return {f"{name}.csv": csv_text(frame) for name, frame in frames.items()} | {
            "tables.tex": latex(self.tables),
            "tables.md": markdown(self.tables),
            "mibci_methods.tex": latex_methods(self.methods),
            "mibci.bib": bibliography(self.methods),
        }

    def html(self) -> str:
        entries, blocks = self.results.entries, self.results.blocks
        runs = [run for entry in entries for run in entry.runs]
        commands = [run.info["command"] for run in sorted(runs, key=lambda run: run.info["created"])]
        return render(
            "report.html",
            self.sections,
            self.formats,
            notice=NO_DIAGNOSIS if any(block.of_subjects for block in blocks) else "",
            files=list(self.text_files),
            datasets=list(dict.fromkeys(entry.info["dataset"] for entry in entries)),
            simulated=[block.dataset for block in blocks if block.simulated],
            real=not all(block.simulated for block in blocks),
            n_models=len({entry.model for entry in entries}),
            n_runs=len({run.info["hash"] for run in runs}),
            last_run=max(run.info["created"] for run in runs)[:10],
            cautions=cautions(self.results, self.findings),
            findings=self.findings,
            audit_faults=self._audit_faults,
            not_run=checks_not_run(blocks, self.findings, self.results.config_folders),
            audit_command=audit_commands(entries),
            methods=self.methods,
            commands=[*repeat_commands(filter(None, commands)), self._command],
            from_python=commands.count(None),
        )

    @property
    def _command(self) -> str:
        words = ["mibci", "report", *map(str, self.studies)]
        for folder in self.results.config_folders:
            words += ["--config-dir", str(folder)]
        if self.results.metric:
            words += ["--metric", self.results.metric]
        if any(entry.combine != "sum" for entry in subject_entries(self.results.entries)):
            words += ["--combine", "majority"]
        if self.results.baseline:
            words += ["--baseline", self.results.baseline]
        for model, name in self.results.names.items():
            words += ["--name", f"{model}={name}"]
        return shlex.join(words)

    def _audit_faults(self, block: Block) -> list[str]:
        return [finding.topic for finding in self.findings if finding.is_fault and finding.concerns(block)]


def render(template: str, sections: Sequence[Section] = (), formats: Sequence[str] = (), **values: Any) -> str:
    """Fill in one of the templates, with every value escaped. The figures of ``sections`` link to their files."""
    stems = {id(plot): stem for stem, plot in named_plots(sections).items()}

    def links(plot: Plot) -> dict[str, str]:
        return {kind: f"figures/{stems[id(plot)]}.{kind}" for kind in formats if kind == "svg" or plot.render}

    loader = jinja2.PackageLoader("mibci.report")
    templates = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    templates.filters.update(data_url=_data_url, series=series, count=count, answer=answer, links=links)
    templates.tests["unbroken"] = lambda text: any(len(word) > _LONGEST_WORD for word in text.split())
    return templates.get_template(template).render(version=__version__, sections=sections, **values)


def _sections(results: Summary) -> Iterator[Section]:
    looks, topics = Looks(results.entries), load_topics(results)
    for dataset, blocks in group_by(results.blocks, lambda block: block.dataset).items():
        for block in blocks:
            yield _block_section(block, looks)
        yield from topic_sections(topics, results, blocks, looks)
        if plots := dataset_plots(blocks, looks):
            yield Section(f"{blocks[0].data_title}, overall", dataset, plots=plots)
    yield from data_sections(results.blocks)
    yield from combined_sections(results.effects)


def _block_section(block: Block, looks: Looks) -> Section:
    tables, extras, frames = block_tables(block), extra_tables(block), {}
    if block.of_subjects and block.ranked:
        tables, extras = [prediction_table(block), *tables], [*extras, each_prediction_table(block)]
        frames = {"verdicts": prediction_frame(block)}
    if block.ranked:
        tables = [subject_table(block), *tables, *power_tables(block)]
    stem = f"{block.dataset} {block.protocol}"
    return Section(block.title, stem, tables, block_plots(block, looks), extras, block, frames)


def _data_url(svg: str) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()
