"""The jobs that turn run records into tables, figures and the report."""

from __future__ import annotations

import contextlib
import sys
from pathlib import Path

import pandas as pd

from vvcbench.analysis.answers import KEY as ANSWER_KEY
from vvcbench.analysis.baseline import differences, headline_differences
from vvcbench.analysis.claims import claims_table
from vvcbench.analysis.runs import runs_table
from vvcbench.analysis.study import Study
from vvcbench.case.cells import unescaped
from vvcbench.files import write_text
from vvcbench.presentation import catalogue, comparison, exhibits, pages, tables
from vvcbench.presentation.catalogue import COMPARISON, FIGURES, TABLES
from vvcbench.presentation.formats import csv_text
from vvcbench.workflow.plan import Plan


def write_runs(plan: Plan, path: str, for_publishing: bool = False) -> None:
    write_text(path, csv_text(runs_table(Study(plan, for_publishing).records())))


def write_claims(
    plan: Plan, runs: str, table: str, page: str, for_publishing: bool = False, verdicts: str | None = None
) -> None:
    """`verdicts` is the table of other days."""
    study = Study(plan, for_publishing)
    claims = claims_table(study, pd.read_csv(verdicts) if verdicts else None)
    write_text(table, csv_text(claims))
    write_text(page, pages.claims_page(claims, pd.read_csv(runs), study.answers()))
    plan.write_settings(Path(table).parent)


def write_comparison(plan: Plan, results: Path, for_publishing: bool = False) -> None:
    """Each run's times, the answers that follow from them, and their exhibits."""
    from vvcbench.presentation.figures.ladder import time_against_size

    study, folder = Study(plan, for_publishing), results / "comparison"
    runs, answers = study.comparison(), study.answers()
    write_text(results / "comparison.csv", csv_text(runs))
    write_text(results / "answers.csv", csv_text(answers.assign(config=plan.name)))
    about = exhibits.provenance(study.records()), study.used_stand_in
    systems = list(dict.fromkeys([plan.small, plan.large, *plan.systems.values()]))
    plot = time_against_size(
        runs, systems, [name for grid in plan.config.runs if grid.headline for name in grid.solvers]
    )
    exhibits.write_figure(plot, folder / "ladder", COMPARISON["ladder"], *about)
    exhibits.write_table(comparison.answers_exhibit(answers), folder / "answers", COMPARISON["answers"], *about)
    appendix = exhibits.labelled(comparison.appendix(study), plan)
    exhibits.write_table(appendix, folder / "appendix", COMPARISON["appendix"], *about)


def write_exhibit(plan: Plan, note: str, for_publishing: bool = False) -> None:
    """The figure or table whose note is `note`."""
    study, stem = Study(plan, for_publishing), Path(note).with_suffix("")
    if stem.name in TABLES:
        table = exhibits.labelled(tables.BUILDERS[stem.name](study), plan, stem.name != "table2")
        source = exhibits.provenance(study.used.values())
        exhibits.write_table(table, stem, catalogue.title(plan, stem.name), source, study.used_stand_in)
    else:
        from vvcbench.presentation import figures

        plot = figures.draw(stem.name, study)
        plot = plot if plot.data is None else exhibits.labelled(plot, plan)
        title = f"Fig. {int(stem.name[3:])}. {catalogue.title(plan, stem.name)}"
        exhibits.write_figure(plot, stem, title, exhibits.provenance(study.used.values()), study.used_stand_in)


def write_report(config: str, results: Path, folder: Path) -> None:
    """The paper's tables and figures, and a section for each optional target that has been run."""
    sections = {
        title: [folder / f"{name}.json" for name in names]
        for title, names in [("Tables", TABLES), ("Figures", FIGURES)]
    }
    claims = pd.read_csv(results / "claims.csv").fillna({"why": "", "paper": ""})
    claims["ours"] = claims.ours.map(unescaped)
    runs = pd.read_csv(results / "runs.csv", dtype={"commit": str})
    sections |= pages.study_sections(results)
    answers, evidence = None, []
    if (results / "answers.csv").exists():
        answers = pd.read_csv(results / "answers.csv", dtype=dict.fromkeys(ANSWER_KEY, str)).astype({"headline": bool})
        *evidence, appendix = (results / "comparison" / f"{name}.json" for name in COMPARISON)
        sections["Appendix"] = [appendix]
    write_text(results / "report.html", pages.report_page(config, claims, runs, sections, answers, evidence))


def refresh_report(config: str, results: Path, folder: Path) -> None:
    """Add what an optional target just wrote. As inputs of the report, they would be rerun with every default run."""
    report = results / "report.html"
    notes = [note for files in pages.study_sections(results).values() for note in files]
    if report.exists() and any(note.stat().st_mtime > report.stat().st_mtime for note in notes):
        with contextlib.suppress(FileNotFoundError, KeyError):  # an incomplete or outdated default run must be redone
            write_report(config, results, folder)


def check_reproduction(results: Path, baseline: Path, log: str, config: str = "default") -> None:
    found, compared = differences(results, baseline)
    turned, verdicts = headline_differences(results, baseline, config)
    found, compared = found + turned, compared + verdicts
    verdict = f"{len(found)} differences from {baseline}" if found else f"{compared} results agree with {baseline}"
    scope = (
        f"{verdicts} headline verdicts were compared."
        if verdicts
        else "This config has no headline verdict to compare."
    )
    text = "\n".join([f"Reproduction check: {verdict}", *(f"  {line}" for line in found), scope]) + "\n"
    write_text(log, text)
    sys.stderr.write(text)
    if found:
        sys.exit(1)
