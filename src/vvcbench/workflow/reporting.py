"""The jobs that turn run records into tables, figures and the report."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from vvcbench.analysis.baseline import differences
from vvcbench.analysis.claims import claims_table
from vvcbench.analysis.runs import runs_table
from vvcbench.analysis.study import Study
from vvcbench.files import write_text
from vvcbench.presentation import exhibits, pages, tables
from vvcbench.presentation.catalogue import FIGURES, TABLES
from vvcbench.presentation.formats import csv_text
from vvcbench.workflow.plan import Plan


def write_runs(plan: Plan, path: str) -> None:
    write_text(path, csv_text(runs_table(Study(plan).records())))


def write_claims(plan: Plan, runs: str, table: str, page: str) -> None:
    claims = claims_table(Study(plan))
    write_text(table, csv_text(claims))
    write_text(page, pages.claims_page(claims, pd.read_csv(runs)))


def write_exhibit(plan: Plan, note: str) -> None:
    """The figure or table whose note is `note`."""
    study, stem = Study(plan), Path(note).with_suffix("")
    if stem.name in TABLES:
        table = tables.BUILDERS[stem.name](study)
        source = exhibits.provenance(study.used.values())
        exhibits.write_table(table, stem, TABLES[stem.name].title, source, study.used_stand_in)
    else:
        from vvcbench.presentation import figures

        plot = figures.draw(stem.name, study)
        title = f"Fig. {int(stem.name[3:])}. {FIGURES[stem.name].title}"
        exhibits.write_figure(
            plot, stem, title, exhibits.provenance(study.used.values()), study.used_stand_in
        )


def write_report(plan: Plan, runs: str, claims: str, sections: dict[str, Sequence[str]], path: str) -> None:
    notes = {title: [Path(note) for note in files] for title, files in sections.items()}
    tables = pd.read_csv(claims).fillna({"why": ""}), pd.read_csv(runs, dtype={"commit": str})
    write_text(path, pages.report_page(plan.config.name, *tables, notes))


def check_reproduction(results: Path, baseline: Path, log: str) -> None:
    found, compared = differences(results, baseline)
    verdict = (
        f"{len(found)} differences from {baseline}" if found else f"{compared} results agree with {baseline}"
    )
    text = "\n".join([f"Reproduction check: {verdict}", *(f"  {line}" for line in found)]) + "\n"
    write_text(log, text)
    sys.stderr.write(text)
    if found:
        sys.exit(1)
