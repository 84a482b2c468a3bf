"""The workflow itself, run by Snakemake in a scratch folder."""

import contextlib
import itertools
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import psutil
import pytest
import yaml
from support import cli, default_config, wait_until

import vvcbench
from vvcbench import machine
from vvcbench.case.io import DATA
from vvcbench.workflow.plan import Plan

CONFIG = {
    "name": "test",
    "cases": {"tiny6": "mine/case.yaml"},
    "runs": [{"cases": ["tiny6"], "formulations": ["minlp-squared", "misocp"], "solvers": ["bonmin", "couenne"]}],
    "benchmark": {
        "certify": [],
        "runs": [
            {
                "instances": ["tiny6", "v1-ieee33-snapshot"],
                "formulations": ["minlp-squared"],
                "solvers": ["bonmin"],
                "seeds": [0, 1],
            }
        ],
        "exactness": {"penetration": [1], "voltage_scale": [1]},
    },
}


class Project:
    def __init__(self, folder):
        self.folder = folder
        # No Couenne, whatever this machine has.
        others = [path for path in os.get_exec_path() if not shutil.which("couenne", path=path)]
        self.environment = os.environ | {"PATH": os.pathsep.join([str(folder / "bin"), *others])}

    def configure(self, **changes):
        (self.folder / "test.yaml").write_text(yaml.safe_dump(CONFIG | changes))

    def command(self, *arguments):
        return [sys.executable, "-m", "snakemake", *arguments, "--cores", "8", "--configfile", "test.yaml"]

    def run(self, *arguments):
        return subprocess.run(
            self.command(*arguments),
            cwd=self.folder,
            env=self.environment,
            text=True,
            check=False,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )

    def pending_solves(self):
        return set(re.findall(r"output: results/runs/test/(\S+)\.json", self.run("--dry-run").stdout))


def new_project(folder):
    assert cli("init", folder).returncode == 0
    shutil.copytree(DATA / "tiny6", folder / "mine")
    project = Project(folder)
    project.configure()
    return project


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    project = new_project(tmp_path_factory.mktemp("work flow") / "it's $HOME")
    result = project.run("all", "check")
    assert result.returncode == 0, result.stdout[-3000:]
    return project


@pytest.fixture
def project(finished, tmp_path):
    return Project(Path(shutil.copytree(finished.folder, tmp_path / "copy")))


pytestmark = pytest.mark.xdist_group("workflow")


def test_it_writes_every_figure_table_and_page(finished):
    made = {path.name for path in (finished.folder / "paper_figures").iterdir()}
    assert {f"fig{k:02d}.{suffix}" for k in range(1, 17) for suffix in ("pdf", "png")} <= made
    assert {f"table{k}.{suffix}" for k in range(1, 7) for suffix in ("csv", "md", "tex")} <= made
    report = (finished.folder / "results" / "report.html").read_text()
    assert report.count("data:image/png") == 16 and not re.search(r"(src|href)=.(http|/|\.)", report)
    assert "The MINLP is missing" in report  # the decomposition never stands in for a general solver
    runs = (
        pd.read_csv(finished.folder / "results" / "runs.csv").set_index(["case", "formulation", "solver"]).sort_index()
    )
    assert abs(runs.distance_from_optimum["tiny6", "misocp", "bonmin"].item()) < 2e-4
    assert runs.status["tiny6", "misocp", "couenne"].item() == "unavailable"
    losses = pd.read_csv(finished.folder / "paper_figures" / "fig16.csv")["MISOCP (kW)"]
    assert 0.08 * losses.sum() == pytest.approx(65.95897, rel=1e-4)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="no pdflatex")
def test_the_tables_compile(project):
    for k in range(1, 7):
        command = ["pdflatex", "-halt-on-error", f"table{k}"]
        result = subprocess.run(command, cwd=project.folder / "paper_figures", capture_output=True, check=False)
        assert result.returncode == 0 and b"Overfull" not in result.stdout


def test_never_more_jobs_at_once_than_real_cores(finished):
    (log,) = (finished.folder / ".snakemake" / "log").iterdir()
    events = re.findall(r"^(localrule (?!all)|Finished jobid: \d+ \(Rule: (?!all))", log.read_text(), re.MULTILINE)
    running = list(itertools.accumulate(1 if event.startswith("local") else -1 for event in events))
    assert len(running) > 80 and max(running) <= machine.real_cores()


def test_only_what_changed_is_solved_again(project):
    assert project.pending_solves() == set()
    general = {f"tiny6/I/{model}/{solver}" for model in ("minlp-squared", "misocp") for solver in ("bonmin", "couenne")}
    project.configure(defaults={"time_limit": 44})
    assert project.pending_solves() == general

    project.configure()
    couenne = project.folder / "bin" / "couenne"
    couenne.parent.mkdir()
    couenne.write_text("#!/bin/sh\n")
    couenne.chmod(0o755)
    assert project.pending_solves() == {name for name in general if name.endswith("couenne")}

    couenne.unlink()
    buses = project.folder / "mine" / "buses.csv"
    buses.write_text(buses.read_text().replace("600", "601"))
    assert project.pending_solves() == general | {"tiny6/I/minlp/decomposition", "tiny6/I/misocp/decomposition"}


def test_the_check_fails_when_a_cost_coefficient_changes(project):
    case = project.folder / "mine" / "case.yaml"
    case.write_text(case.read_text().replace("capacitor_cost: 0.24", "capacitor_cost: 0.26"))
    result = project.run("check")
    assert result.returncode != 0
    assert "tiny6/I/misocp/decomposition: objective is 69.8287, and in the baseline 69.7787" in result.stdout


def test_snakemakes_own_report(project):
    assert project.run("--report", "own.html").returncode == 0
    assert "fig16" in (project.folder / "own.html").read_text()


def test_the_benchmark_adds_its_section_to_the_report(project):
    result = project.run("benchmark")
    assert result.returncode == 0, result.stdout[-3000:]
    assert result.stdout.index("Worst case") < result.stdout.index("localrule")
    summary = pd.read_csv(project.folder / "results" / "benchmark" / "summary.csv")
    assert summary[["runs", "local_at_best", "solved"]].to_numpy().tolist() == [[4, 4, 2]]
    assert "Where the relaxation fails" in (project.folder / "results" / "report.html").read_text()
    assert project.pending_solves() == set()


def test_ctrl_c_leaves_no_process_and_the_run_resumes(tmp_path):
    project = new_project(tmp_path / "project")
    project.configure(runs=[{"cases": ["ieee33"], "formulations": ["misocp"], "solvers": ["scip"], "time_limit": 90}])
    quick, slow = (f"results/runs/test/ieee33/I/misocp/{solver}.json" for solver in ("decomposition", "scip"))
    assert project.run(quick).returncode == 0

    def interruptible():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    def solving():
        with contextlib.suppress(psutil.Error):  # short-lived children come and go
            children[:] = psutil.Process(snakemake.pid).children(recursive=True)
            return sum("vvcbench.solvers.worker" in child.cmdline() for child in children) == 2

    children, quiet = [], {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    command = project.command(quick, slow)
    with subprocess.Popen(
        command, cwd=project.folder, start_new_session=True, preexec_fn=interruptible, **quiet
    ) as snakemake:
        try:
            wait_until(solving, 60)
        finally:
            os.killpg(snakemake.pid, signal.SIGINT)
    wait_until(lambda: not any(child.is_running() and child.status() != psutil.STATUS_ZOMBIE for child in children))
    assert not (project.folder / slow).exists()
    plan = project.run(quick, slow, "--dry-run").stdout
    assert f"output: {slow}" in plan and f"output: {quick}" not in plan


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"defaults": {"time_limt": 5}}, "defaults.time_limt: unknown key; did you mean 'time_limit'"),
        ({"name": "../up"}, "name: "),
        (
            {"runs": [{"cases": ["ieee34"], "formulations": ["minlp"], "solvers": ["scip"]}]},
            r"runs\[0\].cases.*'ieee33'",
        ),
        ({"runs": [{"cases": ["tiny6"], "formulations": ["minlp"], "solvers": ["skip"]}]}, r"runs\[0\].*'scip'"),
        (
            {"runs": [{"cases": ["tiny6"], "formulations": ["minlp"], "solvers": ["cplex"]}]},
            "none of its solvers takes",
        ),
        ({"paper": {"node": 99}}, "paper.node: ieee33 has no bus 99"),
    ],
)
def test_a_bad_config_is_refused(change, message, registries):
    with pytest.raises(vvcbench.InputError, match="my.yaml: .*" + message):
        Plan(default_config(**change), "my.yaml")


def test_a_bad_config_stops_snakemake_before_any_job(project):
    project.configure(nmae="x")
    result = project.run()
    assert result.returncode != 0 and "did you mean 'name'" in result.stdout and "Traceback" not in result.stdout


def test_one_line_swaps_the_curves(tmp_path, registries):
    curves = pd.read_csv(DATA / "ieee33" / "profiles.csv").assign(wind=0.5)
    curves.to_csv(tmp_path / "real.csv", index=False)
    plan = Plan(default_config(paper={"curves": str(tmp_path / "real.csv")}))
    for name in ("ieee33", "ieee123", "ieee33-no-move-limits"):
        assert set(plan.cases[name].profiles["wind"]) == {0.5} and not plan.cases[name].spec.about.stand_in


def test_one_line_puts_a_case_in_every_grid(tmp_path, registries):
    folder = shutil.copytree(DATA / "tiny6", tmp_path / "Süd $(x) feeder")
    plan = Plan(default_config(paper={"large": str(folder / "case.yaml")}))
    assert plan.large == "S-d-x-feeder" and "ieee123" not in plan.cases
    assert {run.solver for run in plan.jobs if run.case == plan.large} >= {"scip", "bonmin", "decomposition"}
    with pytest.raises(vvcbench.InputError, match="another case is called 'ieee33'"):
        Plan(default_config(paper={"large": str(folder.rename(tmp_path / "ieee33"))}))
