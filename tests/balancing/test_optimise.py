import numpy as np

from pumpamp.balancing.correct.optimise import dependent_planes


def test_one_precise_reading_does_not_make_planes_look_dependent():
    assert dependent_planes(np.array([[12, 12], [1, -1]], complex)) == ()
    assert dependent_planes(np.array([[12, 12], [1, 0.95]], complex)) == (2,)
