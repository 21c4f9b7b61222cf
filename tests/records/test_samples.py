"""Made-up files in the layouts of real recorders. Each holds the same 40 samples, taken at 2 kHz."""

from pathlib import Path

import numpy as np
import pytest

from pumpamp import read_record

FOLDER = Path(__file__).parents[1] / "data" / "exports"
X = -0.5425
SAMPLES = {
    "hantek_dso5000.csv": {"1": (1000 * X, None)},
    "channels_named_time.mat": {"R1_DE_time": (X, None), "R1_FE_time": (X / 2, None), "R1_tacho": (0, None)},
    "rohde_schwarz.csv": {"C1": (X, "V"), "C2": (0, "V")},
    "owon_hds.csv": {"CH1_Voltage": (1000 * X, "mV")},
    "lecroy.csv": {"Ampl": (X, None)},
    "openhantek.csv": {"CH1": (X, "V"), "CH2": (0, "V")},
    "testlab.mat": {"Brg:1:+X": (X, "m/s^2"), "Brg:2:+X": (X / 2, "m/s^2"), "Tacho1": (0, "V")},
    "struct_sr.mat": {"accel": (X, None), "tacho": (0, None)},
    "date_time_stamps.csv": {"x1": (X, "V"), "tacho": (0, "V")},
    "rotor_kit.npz": {"keyphasor": (0, None), "plane1_x": (X, None)},
    "sheet.xlsx": {"x1": (X, "V"), "tacho": (0, "V")},
    "plain.h5": {"x1": (X, None), "tacho": (0, None)},
}
"""Each channel's first sample and unit."""
UNSTATED = {"hantek_dso5000.csv": {"time_unit": "s"}, "channels_named_time.mat": {"sample_rate_hz": 2000}}
STARTS = {"hantek_dso5000.csv": 0.0005, "rohde_schwarz.csv": -0.2, "lecroy.csv": -0.2}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAMPLES)
def test_reads_with_its_time_names_and_units(name):
    record = read_record(FOLDER / name, **UNSTATED.get(name, {}))
    np.testing.assert_allclose(record["time"], STARTS.get(name, 0) + np.arange(40) / 2000, atol=1e-12)
    assert {n: (channel.values[0], channel.attrs.get("units")) for n, channel in record.items()} == SAMPLES[
        name
    ]
