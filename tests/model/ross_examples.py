"""Rotors and figures from ROSS 2.3. `python -m tests.model.ross_examples` stores them, for tests without it.

The first two rotors are ROSS's own examples (Timbó et al., JOSS 5(48), 2120, 2020; Apache-2.0).
"""

import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np

STORED = Path(__file__).parents[1] / "data" / "ross_examples.json"
NAMES = ("rotor_example", "rotor_example_with_damping", "cross_coupled_on_a_pedestal")


def stored(name):
    """A stand-in that has what `Shaft.from_ross` reads of the model, and ROSS's own figures for it."""
    data = json.loads(STORED.read_text(encoding="utf-8"))[name]

    def matrix(key):
        full, (rows, columns, values) = np.zeros((data["size"], data["size"])), data[key]
        full[rows, columns] = values
        return lambda *_: full

    places = {key: data[key] for key in ("nodes", "nodes_pos")}
    elements = [SimpleNamespace(dof_global_index=data["freedoms"])]
    return SimpleNamespace(**{key: matrix(key) for key in "MCGK"}, **places, elements=elements), data[
        "figures"
    ]


def differences(name):
    """The largest relative difference from ROSS, of the critical speeds and of the complex response."""
    from pumpamp.model.shaft import Shaft, Stations  # storing needs ROSS alone

    model, figures = stored(name)
    shaft = Shaft.from_ross(model)
    heavy, *read = (shaft.positions_mm[node] for node in (figures["heavy"], *figures["read"]))
    stations = Stations(sensors_mm=np.repeat(read, 2).tolist(), sensors_deg=[0, 90] * 2, planes_mm=[heavy])
    structure, (real, imaginary) = shaft.structure(stations), np.array(figures["metres"])
    speeds = np.array([speed.hz for speed in structure.critical_speeds(3)[:4]])
    force = structure.force([100 * np.exp(1j * np.radians(30))])
    metres = np.array([structure.sensors @ structure.motion(force, hz) for hz in figures["spins_hz"]])
    return np.abs(speeds / figures["critical_hz"] - 1).max(), np.abs(
        metres / (real + 1j * imaginary) - 1
    ).max()


def _built(name):
    import ross

    from tests.model.ross_models import build

    if name == NAMES[-1]:
        return build(on_a_pedestal=True, damping=300, kxy=2e5, kyx=1e5, cxy=50)
    return getattr(ross.rotor_assembly, name)()


def _figures(model):
    """The first four critical speeds, and x and y at two nodes for 100 g·mm at 30° at a third."""
    speeds = []
    for index in range(4):
        speed = 0.0
        for _ in range(8):
            modal = model.run_modal(speed, num_modes=16)
            speed = np.sort(modal.wn[[shape.mode_type == "Lateral" for shape in modal.shapes]])[index]
        speeds.append(speed)
    spins = np.array([0.4 * speeds[0], 0.9 * speeds[0], (speeds[1] + speeds[2]) / 2, 1.1 * speeds[3]])
    heavy, *read = (round(share * (len(model.nodes) - 1)) for share in (0.3, 0.5, 0.8))
    response = model.run_unbalance_response(heavy, 1e-4, np.radians(30), spins).forced_resp
    metres = response[[node * model.number_dof + axis for node in read for axis in (0, 1)]].T
    return {
        "critical_hz": [speed / (2 * np.pi) for speed in speeds],
        "spins_hz": (spins / (2 * np.pi)).tolist(),
        "heavy": heavy,
        "read": read,
        "metres": [metres.real.tolist(), metres.imag.tolist()],
    }


def _described(model):
    data = {
        "size": int(model.ndof),
        "nodes": [int(n) for n in model.nodes],
        "nodes_pos": list(model.nodes_pos),
    }
    for key, matrix in zip("MCGK", (model.M(0), model.C(0), model.G(), model.K(0)), strict=True):
        rows, columns = np.nonzero(matrix)
        data[key] = [
            rows.tolist(),
            columns.tolist(),
            [float(f"{each:.12g}") for each in matrix[rows, columns]],
        ]
    freedoms = {name: int(row) for each in model.elements for name, row in each.dof_global_index.items()}
    return data | {"freedoms": freedoms, "figures": _figures(model)}


if __name__ == "__main__":
    text = json.dumps({name: _described(_built(name)) for name in NAMES}, separators=(",", ":"))
    STORED.write_text(text + "\n", encoding="utf-8")
