import numpy as np
import pytest

from pumpamp.survey.wiring import check_wiring, strengths

SHAPES = np.array([[0.64, 0.63, 0.4], [0.62, -0.66, 0.7]])
SWAPPED = np.array([[0, 1], [1, 0]])


def residues(sensors=(1, 1), coils=(1, 1), cables=None, shapes=SHAPES):
    at_sensors = np.diag(sensors) @ (shapes if cables is None else cables @ shapes)
    return np.einsum("sk,ck->ksc", at_sensors, np.array(coils)[:, None] * shapes[: len(coils)])


@pytest.mark.parametrize(
    ("wiring", "expected"),
    [
        ({"sensors": (1.06, 1), "coils": (0.6, 1)}, [("ok", "pushes towards +x")]),
        ({"coils": (1,)}, [("ok", "pushes towards +x")]),
        ({"coils": (1, -1)}, [("PROBLEM", "Coil 2 is reversed")]),
        ({"coils": (-1,)}, [("PROBLEM", "Coil 1 is reversed")]),
        ({"sensors": (-1, 1)}, [("PROBLEM", "Sensor 1 is reversed")]),
        ({"sensors": (-1, 1), "coils": (1,)}, [("PROBLEM", "Sensor 1 is reversed")]),
        ({"sensors": (1, -1), "coils": (1,)}, [("note", "sensor 2 is reversed")]),
        ({"sensors": (1, -1), "coils": (1, -1)}, [("note", "sensor 2 is reversed, and coil 2 too")]),
        ({"coils": (-1, -1)}, [("PROBLEM", "sensor 1 would look just the same"), ("PROBLEM", "Coil 2 is")]),
        ({"cables": SWAPPED}, [("PROBLEM", "cannot be told from swapped coils")]),
        ({"cables": SWAPPED, "coils": (1,)}, [("PROBLEM", "from coil 1 sitting at sensor 2")]),
        ({"cables": SWAPPED, "coils": (1, -1)}, [("PROBLEM", "are swapped"), ("PROBLEM", "Coil 2 is")]),
        ({"cables": SWAPPED, "shapes": SHAPES[:, :1]}, [("note", "would go unnoticed")]),
    ],
)
def test_each_mistake_is_named_with_what_it_cannot_be_told_from(wiring, expected):
    findings = check_wiring(residues(**wiring), [0, 1])
    assert [each.verdict for each in findings] == [verdict for verdict, _ in expected]
    assert [
        words for each, (_, words) in zip(findings, expected, strict=True) if words not in each.text
    ] == []


def test_a_coil_far_from_every_sensor_is_no_mistake():
    (finding,) = check_wiring(np.einsum("sk,ck->ksc", SHAPES, [[0.9, 0.3, -0.6]]), [0, 1])
    assert (finding.verdict, "cannot be checked" in finding.text) == ("note", True)


@pytest.mark.parametrize(
    ("sign", "order", "words"),
    [(1, [1, 0], "pushes"), (-1, [1, 0], "sensor 2 is the reversed one"), (1, [0, 1], "coil_at_sensor = 2")],
)
def test_a_single_coil_may_be_said_to_sit_at_sensor_2(sign, order, words):
    (finding,) = check_wiring(np.einsum("sk,ck->ksc", SHAPES, sign * SHAPES[[1]]), order)
    assert words in finding.text


def test_strengths_are_signed_and_relative():
    assert strengths(residues(coils=(-2, 8))) == pytest.approx([-0.5, 2])
