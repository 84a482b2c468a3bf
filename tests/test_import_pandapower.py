import copy
import functools
import json

import pandapower as pp
import pandas as pd
import pytest
from pandapower.io_utils import to_dict_of_dfs

from vvcbench.case.importers import import_network
from vvcbench.errors import InputError


@pytest.fixture(scope="module")
def original():
    """Three voltage levels, with one of everything that the reduction has to deal with."""
    net = pp.create_empty_network()
    levels = {"grid": 110, "bar A": 20, "bar B": 20, "north": 20, "south": 20, "kiosk": 20, "street": 0.4}
    grid, a, b, north, south, kiosk, street = (pp.create_bus(net, kv, name) for name, kv in levels.items())
    pp.create_ext_grid(net, grid, 1.01)
    for bar in (a, b):
        pp.create_transformer(net, grid, bar, "25 MVA 110/20 kV", tap_pos=-1)
    pp.create_switch(net, a, b, "b")
    cable = "NA2XS2Y 1x95 RM/25 12/20 kV"
    pp.create_line(net, a, north, 4, cable, parallel=2)
    pp.create_line(net, south, b, 3, cable)
    pp.create_switch(net, south, pp.create_line(net, north, south, 2, cable), "l", closed=False)
    pp.create_line(net, a, north, 1, cable, in_service=False)
    pp.create_line_from_parameters(net, south, kiosk, 1, 0, 0, 0, 1)
    pp.create_transformer(net, kiosk, street, "0.63 MVA 20/0.4 kV")
    pp.create_load(net, north, 4, 1.2, scaling=0.5)
    pp.create_load(net, street, 0.3, 0.1)
    pp.create_load(net, south, 9, in_service=False)
    pp.create_sgen(net, south, 0.8, 0.6)
    pp.create_shunt(net, north, -0.3)
    return net


@pytest.fixture
def net(original):
    return copy.deepcopy(original)


def imported(net, folder):
    pp.to_json(net, str(folder / "net.json"))
    return import_network(folder / "net.json")


def test_switches_parallels_and_transformers(net, tmp_path):
    result = imported(net, tmp_path)
    names = [bus.bus for bus in result.case.buses]
    assert names == ["grid", "bar A-tap", "bar A", "north", "south", "street"]
    assert result.ties == (("north", "south"),)
    assert [bus.p_kw for bus in result.loads] == [0, 0, 0, 2000, 0, 300]
    (generator,) = result.case.spec.generators
    assert (generator.bus, generator.kva, generator.power_factor) == ("south", 1000, pytest.approx(0.8))
    (tap,) = result.case.spec.oltcs
    assert (tap.step * tap.initial, tap.max_moves) == (pytest.approx(-0.015), 0)
    assert result.check.agrees and result.check.voltage_error < 1e-5
    for named in ("load 2", "kiosk into south", "trafo 0 with trafo 1", "line 3", "0.4 kV, 110 kV"):
        assert any(named in warning for warning in result.warnings), named


def test_other_elements_agree_with_pandapower(net, tmp_path):
    mv, lv, far, end = (pp.create_bus(net, kv) for kv in (20, 10, 20, 20))
    pp.create_transformer3w(net, 0, mv, lv, "63/25/38 MVA 110/20/10 kV", tap_pos=2)
    pp.create_load(net, lv, 8, 3, const_z_p_percent=40)
    pp.create_impedance(net, mv, far, 0.01, 0.02, 10)
    pp.create_switch(net, far, end, "b", z_ohm=0.5)
    pp.create_gen(net, far, 2, vm_pu=0.98)
    pp.create_storage(net, end, 1.5, 3)
    pp.create_ward(net, mv, 0.1, 0.1, 0.2, 0.1)
    net.trafo.loc[2, ["tap_side", "tap_pos"]] = "lv", 1
    result = imported(net, tmp_path)
    assert result.check.agrees, result.check
    assert any("load 3, storage 0, ward 0, gen 0" in warning for warning in result.warnings)


def test_excel_gives_the_same_case_as_json(net, tmp_path):
    # What `to_excel` writes, without its need for a second Excel package.
    with pd.ExcelWriter(tmp_path / "net.xlsx", engine="openpyxl") as writer:
        for name, table in to_dict_of_dfs(net, include_empty_tables=False).items():
            table.to_excel(writer, sheet_name=name)
    assert import_network(tmp_path / "net.xlsx").case.digest() == imported(net, tmp_path).case.digest()


def test_objects_named_in_a_file_are_not_built(net, tmp_path, monkeypatch):
    marker = tmp_path / "imported"
    (tmp_path / "my_controls.py").write_text(f"open({str(marker)!r}, 'w').close()\nclass Control: pass\n")
    monkeypatch.syspath_prepend(tmp_path)
    document = json.loads(pp.to_json(net))
    control = {"_module": "my_controls", "_class": "Control", "_object": "{}"}
    table = {"columns": ["object", "in_service"], "index": [0], "data": [[control, True]]}
    document["_object"]["controller"]["_object"] = json.dumps(table)
    document["_object"]["name"] = control
    (tmp_path / "net.json").write_text(json.dumps(document))
    assert "controller" in import_network(tmp_path / "net.json").warnings[0]
    assert not marker.exists()


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        ("switch", "closed", True, "closes a loop"),
        ("line", "to_bus", 99, "line 0: there is no bus 99"),
        ("line", "length_km", "far", "line 0: 'length_km' should be a number"),
        ("line", "r_ohm_per_km", None, "line 0: a value is missing"),
        ("load", "p_mw", None, "load 0: no value for 'p_mw'"),
        ("load", "p_mw", 4000.0, "does not converge"),
        ("trafo", "vkr_percent", 50.0, "trafo 0: needs 0 ≤ vkr ≤ vk"),
        ("ext_grid", "in_service", False, "no slack bus"),
    ],
)
def test_bad_tables_are_refused_with_their_place(net, tmp_path, table, column, value, message):
    net[table][column] = value
    with pytest.raises(InputError, match=message):
        imported(net, tmp_path)


def test_an_element_that_a_case_lacks_is_refused(net, tmp_path):
    pp.create_dcline(net, 3, 4, 0.1, 1, 0, 1, 1)
    with pytest.raises(InputError, match="dcline 0: a case has no such element"):
        imported(net, tmp_path)


def test_simbench_keeps_generation_apart_from_load(monkeypatch):
    simbench = pytest.importorskip("simbench")
    load = functools.cache(simbench.get_simbench_net)  # it takes seconds, so the test shares the import's
    monkeypatch.setattr(simbench, "get_simbench_net", load)
    result, net = import_network("1-MV-rural--0-sw"), load("1-MV-rural--0-sw")
    assert result.check.agrees
    assert len(result.ties) == (~net.switch.closed).sum()
    assert sum(bus.q_kvar for bus in result.loads) == pytest.approx(1000 * net.load.q_mvar.sum())
    assert sum(unit.kva for unit in result.case.spec.generators) == pytest.approx(1000 * net.sgen.p_mw.sum())
    with pytest.raises(InputError, match="did you mean '1-MV-rural--0-sw'"):
        import_network("1-MV-rurall--0-sw")
