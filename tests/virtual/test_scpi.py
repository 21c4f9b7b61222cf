import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.virtual.wire import Desk


@pytest.fixture
def pump():
    return Desk().pump


@pytest.mark.parametrize(
    "line",
    [
        "FREQ 37.5",
        ":SOURce1:FREQuency 37.5",
        "sour:freq:fix +3.75e1",
        "  SOURCE1:FREQUENCY\t0.0375 kHz ",
        "SOUR2:FREQ 1;:SOUR1:VOLT 1;*CLS;FREQ 37.5;",
    ],
)
def test_every_spelling_sets_the_same_thing(pump, line):
    assert pump(line, "SOUR1:FREQ?;:SYST:ERR?") == '+3.750000000000000E+01;+0,"No error"'


def test_a_semicolon_continues_the_path(pump):
    pump("SOUR2:FREQ 5;VOLT 2")
    assert [float(each) for each in pump("SOUR1:VOLT?;:SOUR2:VOLT?").split(";")] == [0.1, 2]


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("FREQU 1", -113),
        ("SOUR1:FREQ 1000;OUTP1 ON", -113),
        ("SOUR3:FREQ 1", -114),
        ("FREQ", -109),
        ("FREQ 1,2", -108),
        ("FREQ NAN", -104),
        ("FREQ 1 furlong", -131),
        ("FREQ 1e999", -222),
        ("OUTP MAYBE", -224),
    ],
)
def test_a_refused_command_queues_its_error_and_changes_nothing(pump, line, code):
    assert pump(line) is None
    assert pump("SYST:ERR?").startswith(f"{code},")
    assert pump("FREQ?;OUTP?;:SYST:ERR?") == '+1.000000000000000E+03;0;+0,"No error"'


def test_the_error_queue_is_first_in_first_out_and_holds_twenty(pump):
    pump("FREQ", *["NONSENSE"] * 30)
    codes = [int(pump("SYST:ERR?").split(",")[0]) for _ in range(21)]
    assert codes == [-109, *[-113] * 18, -350, 0]


HEADERS = """
FREQ VOLT VOLT:OFFS VOLT:LIM:HIGH VOLT:LIM:STAT OUTP OUTP:LOAD PHAS C1:BSWV C2:OUTP C1:MDWV ROSC CURR MODE
CLAM COEF:SENS COEF:APPL CHAN1:SCAL CHAN1:PROB CHAN1:OFFS TIM:SCAL TIM:OFFS TIM:POS ACQ:MDEP SING TFOR
TRIG:STAT OPER:COND WAV:STAR WAV:POIN WAV:PRE WAV:DATA *RST
"""
VALUES = [
    "0",
    "-1",
    "1e-300",
    "1e308",
    "-1e308",
    "3",
    "ON",
    "MIN",
    "MAX",
    "FEED",
    "AMP",
    "FRQ",
    "LOAD",
    "",
    "µ",
]
commands = st.builds(
    lambda header, query, values: f"{header}{query} {','.join(values)}",
    st.sampled_from(HEADERS.split()),
    st.sampled_from(["", "", "?"]),
    st.lists(st.sampled_from(VALUES), max_size=2),
)


@pytest.mark.parametrize(
    "models", [{"motor": "rigol-dg1000z"}, {"pump": "siglent-sdg", "scope": "rigol-ds1000z"}]
)
@given(st.lists(commands | st.text(max_size=20), min_size=20, max_size=40))
def test_no_line_upsets_an_instrument(models, lines):
    desk = Desk(**models)
    for instrument in desk.wiring.instruments.values():
        for line in lines:
            instrument.execute(line)
        desk.wait(0.001)
        assert instrument.execute("*IDN?") == instrument.identity.encode()
