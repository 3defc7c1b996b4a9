"""The page: the answers, the cautions, a list of sections, the audit and the methods."""

import base64
import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from mibci.analysis.verdicts import NO_DIAGNOSIS
from mibci.report.answer import answer
from mibci.report.block import Block
from mibci.report.cautions import cautions
from mibci.report.commands import repeat_commands
from mibci.report.figures import block_plots, dataset_plots
from mibci.report.figures.canvas import Looks
from mibci.report.findings import checks_not_run, read_findings
from mibci.report.grouping import group_by
from mibci.report.methods import methods
from mibci.report.section import Section, figure_files
from mibci.report.subject_entry import subject_entries
from mibci.report.subject_tables import each_verdict_table, verdict_frame, verdict_table
from mibci.report.summary import Summary, simulated_last
from mibci.report.tables import Table, block_tables, combined_table, extra_tables
from mibci.report.topics import topic_sections
from mibci.report.wording import count, series
from mibci.version import __version__


class Page:
    def __init__(self, results: Summary, studies: Sequence[Path]) -> None:
        self.results, self.studies = results, studies
        self.findings = read_findings(results.entries, studies)
        self.sections = list(_sections(results))

    @property
    def tables(self) -> list[Table]:
        return [table for section in self.sections for table in section.tables]

    @property
    def frames(self) -> dict[str, pd.DataFrame]:
        named = group_by((item for section in self.sections for item in section.frames.items()), lambda item: item[0])
        return {
            name: simulated_last(pd.concat([frame for _, frame in items], ignore_index=True))
            for name, items in named.items()
        }

    @property
    def figure_files(self) -> dict[str, str]:
        return figure_files(self.sections)

    def html(self) -> str:
        entries, blocks = self.results.entries, self.results.blocks
        runs = [run for entry in entries for run in entry.runs]
        commands = [run.info["command"] for run in sorted(runs, key=lambda run: run.info["created"])]
        return render(
            "report.html",
            notice=NO_DIAGNOSIS * any(block.of_subjects for block in blocks),
            more_files=[f"{name}.csv" for name in self.frames],
            datasets=list(dict.fromkeys(entry.info["dataset"] for entry in entries)),
            simulated=[block.dataset for block in blocks if block.simulated],
            real=not all(block.simulated for block in blocks),
            n_models=len({entry.model for entry in entries}),
            n_runs=len({run.info["hash"] for run in runs}),
            last_run=max(run.info["created"] for run in runs)[:10],
            sections=self.sections,
            cautions=cautions(self.results, self.findings),
            findings=self.findings,
            audit_faults=self._audit_faults,
            not_run=checks_not_run(blocks, self.findings),
            methods=methods(self.results),
            commands=[
                *repeat_commands(filter(None, commands)),
                shlex.join(["mibci", "report", *map(str, self.studies), *self._flags]),
            ],
            from_python=commands.count(None),
        )

    @property
    def _flags(self) -> list[str]:
        chosen = {"--metric": self.results.metric}
        if any(entry.combine != "sum" for entry in subject_entries(self.results.entries)):
            chosen["--combine"] = "majority"
        return [word for flag, value in chosen.items() if value for word in (flag, value)]

    def _audit_faults(self, block: Block) -> list[str]:
        return [finding.topic for finding in self.findings if finding.is_fault and finding.concerns(block)]


def render(template: str, **values: Any) -> str:
    loader = jinja2.PackageLoader("mibci.report")
    templates = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    templates.filters.update(data_url=_data_url, series=series, count=count, answer=answer)
    return templates.get_template(template).render(version=__version__, **values)


def _sections(results: Summary) -> Iterator[Section]:
    looks = Looks(results.entries)
    for dataset, blocks in group_by(results.blocks, lambda block: block.dataset).items():
        for block in blocks:
            yield _block_section(block, looks)
        yield from topic_sections(blocks, looks)
        if plots := dataset_plots(blocks, looks):
            yield Section(f"{blocks[0].data_title}, overall", dataset, plots=plots)
    if families := group_by(results.effects, lambda effect: (effect.simulated, effect.protocol)):
        yield Section("Over data sets", "combined", list(map(combined_table, families.values())))


def _block_section(block: Block, looks: Looks) -> Section:
    tables, extras, frames = block_tables(block), extra_tables(block), {}
    if block.of_subjects and block.ranked:
        tables, extras = [verdict_table(block), *tables], [*extras, each_verdict_table(block)]
        frames = {"verdicts": verdict_frame(block)}
    stem = f"{block.dataset} {block.protocol}"
    return Section(block.title, stem, tables, block_plots(block, looks), extras, block, frames)


def _data_url(svg: str) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()
