import json

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.io import savemat
from scipy.sparse import csc_array

from pumpamp.cli.plan import plan
from pumpamp.errors import InputError
from pumpamp.model import kit

FEW = ["--planes-mm", "150,350", "--sensors-mm", "100,175,400"]


def run(*words):
    return CliRunner().invoke(plan, [*map(str, words)], catch_exceptions=False).stdout


def test_a_matlab_file_gives_the_kit_s_plan_and_a_page(tmp_path):
    matrices, nodes = kit.two_discs()
    variables = {name: csc_array(matrix) for name, matrix in zip("MCGK", matrices, strict=True)}
    savemat(tmp_path / "kit.mat", variables | {key: np.array(values, float) for key, values in nodes.items()})
    made = json.loads(run(tmp_path / "kit.mat", *FEW, "--json"))
    assert made["modes"][0]["critical_hz"] == pytest.approx([25.44, 26.58], abs=0.01)
    text = run("two-disc-kit", *FEW, "--plots", tmp_path / "plan.html")
    assert f"Spin at {made['spin_hz']:g} Hz" in text
    assert "Campbell diagram" in (tmp_path / "plan.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("few.npz", "lacks C, G, K"),
        ("junk.mat", "cannot be read"),
        ("gone.npz", "cannot be read"),
        ("kit", "must be"),
        ("rig.toml", "has no shaft"),
    ],
)
def test_a_bad_model_is_explained(tmp_path, name, message):
    np.savez(tmp_path / "few.npz", M=np.eye(2))
    (tmp_path / "junk.mat").write_text("junk", encoding="utf-8")
    (tmp_path / "rig.toml").write_text("seed = 1", encoding="utf-8")
    with pytest.raises(InputError, match=message):
        run(tmp_path / name)
