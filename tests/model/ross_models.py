"""Rotors built with ROSS. `python -m tests.model.ross_models` stores one, for tests without it."""

import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np

STORED = Path(__file__).parents[1] / "data" / "ross_rotor.json"


def build(on_a_pedestal=False, damping=100, **bearing):
    """Two discs on a steel shaft, in bearings that are stiffer along x than along y."""
    import ross

    steel = ross.Material(name="steel", rho=7810, E=211e9, G_s=81.2e9)
    shaft = [ross.ShaftElement(L=0.25, idl=0, odl=0.03, material=steel) for _ in range(4)]
    discs = [ross.DiskElement(n=1, m=8, Id=0.02, Ip=0.04), ross.DiskElement(n=3, m=12, Id=0.05, Ip=0.1)]
    bearing = {"kxx": 1e6, "kyy": 6e5, "cxx": damping} | bearing
    link = {"n_link": 5} if on_a_pedestal else {}
    bearings = [ross.BearingElement(n=0, **bearing), ross.BearingElement(n=4, **bearing, **link)]
    if not on_a_pedestal:
        return ross.Rotor(shaft, discs, bearings)
    pedestal = ross.BearingElement(n=5, kxx=2e6, cxx=2 * damping)
    return ross.Rotor(shaft, discs, [*bearings, pedestal], [ross.PointMass(n=5, m=3)])


def own_figures(on_a_pedestal):
    """ROSS's undamped frequencies and damping ratios at rest, and x at node 3 for 100 g·mm at node 1."""
    model = build(on_a_pedestal)
    response = model.run_unbalance_response(1, 1e-4, 0.0, np.array([2 * np.pi * 8]))
    at_node_3 = complex(response.forced_resp[3 * model.number_dof, 0])
    return {
        "hz": (_bending(build(on_a_pedestal, damping=0), "wn") / (2 * np.pi)).tolist(),
        "damping_ratios": _bending(model, "damping_ratio").tolist(),
        "metres_at_8_hz": [at_node_3.real, at_node_3.imag],
    }


def _bending(model, figure):
    modal = model.run_modal(0, num_modes=16, sparse=False)
    return getattr(modal, figure)[[shape.mode_type == "Lateral" for shape in modal.shapes]][:4]


def stored():
    """A stand-in that has what `Rotor.from_ross` reads of the model, and ROSS's own figures for it."""
    data = json.loads(STORED.read_text(encoding="utf-8"))
    matrices = {name: lambda _, name=name: np.array(data[name]) for name in "MCK"}
    elements = [SimpleNamespace(dof_global_index=index) for index in data["elements"]]
    return SimpleNamespace(**matrices, elements=elements), data["figures"]


if __name__ == "__main__":
    model = build(on_a_pedestal=True)
    data = {name: getattr(model, name)(0).tolist() for name in "MCK"}
    data |= {"elements": [each.dof_global_index for each in model.elements], "figures": own_figures(True)}
    STORED.write_text(json.dumps(data) + "\n", encoding="utf-8")
