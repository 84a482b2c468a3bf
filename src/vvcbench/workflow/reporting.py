"""The jobs that turn run records into tables, figures and the report."""

from __future__ import annotations

import contextlib
import sys
from pathlib import Path

import pandas as pd

from vvcbench.analysis.baseline import differences
from vvcbench.analysis.claims import claims_table
from vvcbench.analysis.runs import runs_table
from vvcbench.analysis.study import Study
from vvcbench.case.cells import unescaped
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
        exhibits.write_figure(plot, stem, title, exhibits.provenance(study.used.values()), study.used_stand_in)


def write_report(config: str, results: Path, folder: Path) -> None:
    """The paper's tables and figures, and a section for each optional target that has been run."""
    sections = {
        title: [folder / f"{name}.json" for name in names]
        for title, names in [("Tables", TABLES), ("Figures", FIGURES)]
    }
    claims = pd.read_csv(results / "claims.csv").fillna({"why": ""})
    claims["ours"] = claims.ours.map(unescaped)
    runs = pd.read_csv(results / "runs.csv", dtype={"commit": str})
    write_text(
        results / "report.html",
        pages.report_page(config, claims, runs, sections | pages.study_sections(results)),
    )


def refresh_report(config: str, results: Path, folder: Path) -> None:
    """Add what an optional target just wrote. As inputs of the report, they would be rerun with every default run."""
    report = results / "report.html"
    notes = [note for files in pages.study_sections(results).values() for note in files]
    if report.exists() and any(note.stat().st_mtime > report.stat().st_mtime for note in notes):
        with contextlib.suppress(FileNotFoundError, KeyError):  # an incomplete or outdated default run must be redone
            write_report(config, results, folder)


def check_reproduction(results: Path, baseline: Path, log: str) -> None:
    found, compared = differences(results, baseline)
    verdict = f"{len(found)} differences from {baseline}" if found else f"{compared} results agree with {baseline}"
    text = "\n".join([f"Reproduction check: {verdict}", *(f"  {line}" for line in found)]) + "\n"
    write_text(log, text)
    sys.stderr.write(text)
    if found:
        sys.exit(1)
