"""`vvcbench init`, and the package as a user installs it."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import yaml
from support import ROOT
from typer.testing import CliRunner

from vvcbench import machine
from vvcbench.cli import app
from vvcbench.errors import InputError
from vvcbench.workflow.scaffold import copy_workflow, template_files


def python(*arguments, cwd, site=None):
    env = os.environ | ({"PYTHONPATH": str(site)} if site else {})
    done = subprocess.run([sys.executable, *map(str, arguments)], cwd=cwd, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The wheel, unpacked as an installer would. On PYTHONPATH it goes before the editable install."""
    folder = tmp_path_factory.mktemp("wheel")
    python("-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=ROOT)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    found = python("-c", "import vvcbench; print(vvcbench.__file__)", cwd=folder, site=folder / "site")
    assert Path(found.strip()).is_relative_to(folder)
    return folder / "site"


def test_the_wheel_installs_one_package(site):
    assert [path.name for path in site.iterdir() if path.suffix != ".dist-info"] == ["vvcbench"]


def test_the_wheel_solves_without_a_compiler(site, tmp_path, monkeypatch):
    monkeypatch.setenv("CC", "false")
    python("-m", "vvcbench", "solve", "ieee33", "--out", "run.json", cwd=tmp_path, site=site)
    record = json.loads((tmp_path / "run.json").read_text())
    assert record["objective"] == pytest.approx(55.777, abs=0.01)
    assert record["provenance"]["commit"] is None


def test_the_wheel_gives_the_checkouts_workflow_and_it_runs(site, tmp_path):
    python("-m", "compileall", "-q", site / "vvcbench/template", cwd=tmp_path)  # as pip does
    python("-m", "vvcbench", "init", "my study", cwd=tmp_path, site=site)
    folder = tmp_path / "my study"
    assert contents(folder) == {name: (ROOT / name).read_bytes() for name in template_files(ROOT)}

    record = "results/runs/smoke/tiny6/I/misocp/decomposition.json"
    python("-m", "snakemake", record, "-c1", "--configfile", "config/smoke.yaml", cwd=folder, site=site)
    assert json.loads((folder / record).read_text())["status"] == "optimal"


def test_init_takes_the_baseline_and_no_other_result(tmp_path):
    wanted = ["Snakefile", "examples/mine.py", "results/baseline/runs.csv"]
    for name in [*wanted, "results/runs.csv", "workflow/__pycache__/a.pyc", "config/.a.swp", "README.md"]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    assert template_files(tmp_path) == [Path(name) for name in wanted]


def test_init_adds_what_is_missing_and_overwrites_nothing(tmp_path):
    copy_workflow(tmp_path)
    (tmp_path / "config/config.yaml").write_text("mine")
    (tmp_path / "config/full.yaml").unlink()
    (tmp_path / "config/full.yaml").symlink_to(tmp_path / "nowhere")
    before = contents(tmp_path)
    (tmp_path / "Snakefile").unlink()

    result = CliRunner().invoke(app, ["init", str(tmp_path)])
    assert result.exit_code == 0
    assert contents(tmp_path) == before
    kept = [Path(line.split(": kept")[0]).name for line in result.output.splitlines() if ": kept" in line]
    assert kept == ["config.yaml", "full.yaml"]
    assert ": 1 written" in result.output


@pytest.mark.parametrize("obstacle", ["study", "study/workflow"])
def test_init_writes_nothing_if_a_file_stands_where_a_folder_goes(tmp_path, obstacle):
    (tmp_path / obstacle).parent.mkdir(exist_ok=True)
    (tmp_path / obstacle).write_text("mine")
    with pytest.raises(InputError, match=f"{obstacle}: is not a folder"):
        copy_workflow(tmp_path / "study")
    assert contents(tmp_path) == {Path(obstacle): b"mine"}


def test_help_imports_nothing_heavy(tmp_path):
    loaded = python("-c", "import sys, vvcbench.cli; print(*sys.modules)", cwd=tmp_path).split()
    assert not {"matplotlib", "numpy", "pandas", "pydantic", "pyomo", "snakemake"} & set(loaded)


def test_the_citation_names_this_release():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert citation["version"] == machine.versions()["vvcbench"]
