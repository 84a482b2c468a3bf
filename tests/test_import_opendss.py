import shutil
from pathlib import Path

import pytest
from support import ROOT

from vvcbench.case.importers import import_network
from vvcbench.errors import InputError

pytest.importorskip("opendssdirect")
FEEDER = ROOT / "tests" / "fixtures" / "import" / "opendss"


@pytest.fixture
def extended(tmp_path):
    master = shutil.copytree(FEEDER, tmp_path / "my feeder") / "master.dss"

    def run(lines):
        master.write_text((FEEDER / "master.dss").read_text() + lines)
        return import_network(master)

    return run


def branch_to(imported, bus):
    return next(branch for branch in imported.case.branches if branch.to_bus == bus)


def test_a_balanced_circuit_is_reproduced():
    imported = import_network(FEEDER / "master.dss")
    assert "balanced equivalent" in imported.warnings[0]
    assert imported.check.voltage_error < 1e-5
    assert imported.check.loss_kw == pytest.approx(imported.check.source_loss_kw, rel=1e-3)
    assert imported.ties == (("b", "d"), ("c", "d"))
    line = branch_to(imported, "c")
    assert (line.r_ohm, line.x_ohm, line.max_amps) == pytest.approx((1.5 * 0.4, 1.5 * 0.35, 250))
    loads = {bus.bus: (bus.p_kw, bus.q_kvar) for bus in imported.loads if bus.p_kw}
    assert loads == {"b": (600, 200), "c": (800, 600), "d": (500, 100)}


def test_a_single_phase_lateral_and_service_keep_their_loss(extended):
    imported = extended("""
        New Line.spur phases=1 bus1=d.2 bus2=e.2 rmatrix=[2] xmatrix=[1] cmatrix=[0] length=1
        New Transformer.pole phases=1 windings=3 buses=[e.2 f.1.0 f.0.2] kvs=[6.35 0.12 0.12]
        ~ kvas=[50 50 50] %rs=[0.6 1.2 1.2] xhl=2 xht=2 xlt=1.4
        New Line.drop phases=2 bus1=f.1.2 bus2=g.1.2 rmatrix=[0.02|0.005 0.02] xmatrix=[0.01|0.004 0.01]
        New Load.house phases=1 bus1=g.1.2 kv=0.24 kw=40 pf=0.95 vminpu=0.8
    """)
    assert branch_to(imported, "e").r_ohm == pytest.approx(3 * 2)
    assert imported.check.loss_kw == pytest.approx(imported.check.source_loss_kw, rel=5e-3)
    assert imported.check.voltage_error < 3e-3


def test_a_bank_of_regulators_is_one_branch_at_the_mean_tap(extended):
    unit = "New Transformer.r{0} phases=1 buses=[d.{0} e.{0}] kvs=[6.351 6.351] kvas=[900 900] taps=[1 {1}]\n"
    imported = extended("".join(unit.format(*row) for row in ((1, 1.01), (2, 1.02), (3, 1.06))))
    tap = imported.case.spec.oltcs[-1]
    assert 1 / (1 + tap.step * tap.initial) == pytest.approx(1.03)


def test_a_three_winding_transformer_is_a_star(extended):
    imported = extended("""
        New Transformer.t windings=3 buses=[grid e f] kvs=[33 11 6.6] kvas=[4000 3000 2000]
        ~ %rs=[0.3 0.4 0.5] xhl=8 xht=10 xlt=5
        New Load.e bus1=e kv=11 kw=1500 kvar=300
        New Load.f bus1=f kv=6.6 kw=900 kvar=300
    """)
    assert imported.check.voltage_error < 1e-5
    assert imported.check.loss_kw == pytest.approx(imported.check.source_loss_kw, rel=1e-3)


def test_a_line_to_a_dead_end_named_open_is_a_tie(extended):
    assert ("a", "c") in extended("New Line.sw bus1=a bus2=c_OPEN switch=yes").ties


def test_a_dead_phase_does_not_count_in_the_check(extended):
    imported = extended("""
        New Line.spur phases=1 bus1=d.1 bus2=e.1 switch=yes
        New Line.sw phases=1 bus1=c.2 bus2=e.2 switch=yes
        Open Line.sw 2
    """)
    assert imported.check.agrees and ("c", "e") in imported.ties


def test_strong_unbalance_is_reported(extended):
    imported = extended("New Load.big phases=1 bus1=c.1 kv=6.35 kw=1500 pf=0.9 vminpu=0.7")
    assert not imported.check.agrees and imported.warnings[-1].startswith("DIFFERS")


def test_a_script_runs_no_shell_command_and_writes_nothing(extended, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DSS_CAPI_ALLOW_DOSCMD", "1")
    before = set(tmp_path.rglob("*"))
    imported = extended(f"""
        DOScmd touch "{tmp_path}/ran"
        Set DataPath="{tmp_path}/new" TraceControl=yes Recorder=yes
        New Loadshape.day npts=2 mult=[1 2] action=dblsave
        New Monitor.m Line.ab 1
        Edit Generator.d debug=yes daily=day
        Solve mode=daily
        Exp voltages "{tmp_path}/voltages.csv"
        Save circuit dir="{tmp_path}/saved"
        Show voltages
    """)
    assert set(tmp_path.rglob("*")) == before and Path.cwd() == tmp_path
    assert all(word in imported.warnings[1] for word in ("doscmd", "debugtrace", "export", "set mode"))
    assert imported.case.digest() == import_network(FEEDER / "master.dss").case.digest()


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("Close Line.tie 1", "closes a loop"),
        ("Open Line.ab 1 2", "line.ab: is open on only some phases"),
        ("New Fault.f bus1=c r=1000", "fault.f: a case has no such element"),
        ("Generator.d.userm=mine", "line 25: 'usermodel' loads a library"),
        ("Reduce", "line 25: cannot interpret the command 'Reduce'"),
        ("New Lime.x bus1=a", "line 25: there is no class of element 'lime'"),
        ("New Line.x bus1=a lenght=2", "line 25: a line has no property for 'lenght'"),
        ("New Line.x bus1=a bus2=e linecode=none_such", "line 25: .*none_such"),
        ("Redirect missing.dss", "line 25: there is no file .*missing.dss"),
        ("Redirect master.dss", "included in a circle"),
        ("Clear", "defines no circuit"),
    ],
)
def test_refusals_name_their_place(extended, lines, message):
    with pytest.raises(InputError, match=message):
        extended(lines)
