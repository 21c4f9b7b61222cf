import math
from pathlib import Path
from urllib.parse import parse_qs

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pumpamp.dashboard.explore.history import History
from pumpamp.dashboard.explore.view import KEYS, View, from_file, from_query
from pumpamp.errors import InputError

SAVED = (Path(__file__).parents[1] / "data/formats/explore-1.toml").read_text(encoding="utf-8")


def linked(query):
    arguments = parse_qs(query, keep_blank_values=True)
    return from_query({key: [text.encode() for text in texts] for key, texts in arguments.items()})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_version_1_opens(encoding, line_end):
    view = from_file("saved.toml", SAVED.replace("\n", line_end).encode(encoding))
    assert (view.mode, view.map_x, view.map_y) == (2, "phi_b", "force")
    assert (view.amp.sigma, view.amp.phi_b, view.amp.phi_r) == (-0.5, math.pi / 2, -math.pi / 4)
    assert (view.pinned_amp.gamma_a, view.pinned_amp.gamma_b) == (3, 6.1)


@given(st.floats(-1e6, 1e6))
def test_a_file_and_a_link_keep_every_digit(value):
    view = from_file("saved.toml", SAVED.encode()).with_values(sigma=value, phi_a=value)
    assert from_file("again.toml", view.as_toml().encode()) == view
    assert linked(view.as_query()) == view


def test_a_link_that_only_picks_a_page_holds_no_view():
    assert linked("page=explore&theme=dark") is None


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("zeta=-1", "zeta is -1.0, but must be at least 0"),
        ("sigma=fast", "sigma is 'fast'"),
        ("sigma=", "sigma is ''"),
        ("sigma=nan", "sigma is nan"),
        ("sigma=1&sigma=2", "sigma 2 times"),
        ("phi_b=1", "Did you mean 'phi_b_deg'"),
        ("pinned.omega_r=1", "omega_r is 1.0, but must be below 1"),
        ("spin_hz=9", "no key 'spin_hz'"),
        ("force=1e300", "takes values up to ±1,000,000"),
        ("version=2&novelty=1", "reads up to version 1"),
        ("mode=0", "mode is 0"),
        ("map_x=gamma_a", "must differ"),
        ("map_y=gama_b", "Did you mean 'gamma_b'"),
    ],
)
def test_a_bad_link_is_reported(query, words):
    with pytest.raises(InputError, match=words):
        linked(query)


@pytest.mark.parametrize(
    "content", [b"", b"\x89PNG\x81\x00", b"seed = 7", b"#" * 200_000, b"a=" + b"[" * 5000]
)
def test_a_foreign_file_is_refused_by_name(content):
    with pytest.raises(InputError, match=r"other\.toml"):
        from_file("other.toml", content)


@given(
    st.dictionaries(st.sampled_from([*KEYS.values(), "mode", "version"]), st.binary() | st.just(b"9" * 400))
)
def test_any_link_gives_a_view_or_a_clear_error(arguments):
    try:
        view = from_query({key: [value] for key, value in arguments.items()})
    except InputError as error:
        assert str(error).startswith("The link")  # noqa: PT017
    else:
        assert (view is None) == (not arguments)


def test_history_goes_back_and_forth_and_forgets_an_abandoned_future():
    a, b, c = (View(amplifier={"sigma": float(n)}) for n in range(3))
    history = History(a)
    history.record(b)
    history.record(b)
    assert [history.undo(), history.undo(), history.redo(), history.redo()] == [a, a, b, b]
    history.undo()
    history.record(c)
    assert not history.can_redo
    assert history.undo() == a
