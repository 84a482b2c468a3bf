"""A workflow folder that Snakemake runs in."""

import os
import re
import shutil
import subprocess
import sys

import yaml
from support import cli

from vvcbench.case.io import DATA

CONFIG = {
    "name": "test",
    "cases": {"tiny6": "mine/case.yaml"},
    "paper": {"every_nth_day": 366},
    "runs": [
        {"cases": ["tiny6"], "formulations": ["minlp-squared", "misocp"], "solvers": ["bonmin", "couenne"]},
        {"cases": ["tiny6"], "formulations": ["misocp"], "solvers": ["gurobi"]},
        {
            "cases": ["tiny6"],
            "periods": [1, 2, 4],
            "seeds": [0, 1],
            "formulations": ["minlp-squared", "misocp-hull"],
            "solvers": ["scip"],
            "time_limit": 600,
            "scaled": True,
        },
    ],
    "benchmark": {
        "certify": [],
        "runs": [
            {
                "instances": ["tiny6", "v1-ieee33-snapshot"],
                "formulations": ["minlp-squared"],
                "solvers": ["bonmin"],
                "seeds": [0, 1],
            },
            {"instances": ["tiny6"], "formulations": ["lindistflow"], "solvers": ["bonmin"]},
        ],
        "exactness": {
            "penetration": [1],
            "voltage_scale": [1],
            "curtailment_cost": [],
            "energy_price": [],
            "time_limit": 600,
        },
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
