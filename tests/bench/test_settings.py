import pytest

from pumpamp.bench.settings import amplifier_of, pumping_for
from pumpamp.model.machine import Loop, example_machine


@pytest.mark.parametrize("form", ["decoupled", "paper"])
def test_settings_describe_the_amplifier_they_were_made_from(form):
    machine = example_machine().model_copy(update={"loop": Loop(newtons_per_amp=5, gain=0.9)})
    amp = machine.rotor.amplifier(2).replace(gamma_a=1.5, gamma_b=8, sigma=-0.3, phi_b=1, kappa2=0.5)
    pumping = pumping_for(machine, 2, amp, form)
    assert (pumping.a.hz, pumping.b.hz) == pytest.approx((2 * 29.1 * 0.997, 29.1 * 0.997 - 8))
    assert amplifier_of(machine, pumping).values() == pytest.approx(amp.values())
