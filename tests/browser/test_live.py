"""Live and Stop as their user meets them. The simulators run here, so they say what is really on."""

import pytest
from playwright.sync_api import expect

from tests.browser.driving import serving, watched_page
from tests.browser.forms import enter, press, tile
from tests.dashboard.lab import PUMPING, lab, until

POINTS = """([name, layer]) => {
  const plot = Bokeh.documents[0].get_model_by_name(`live-${name}`)
  const {glyph, data_source} = plot.renderers.find(renderer => renderer.name == layer)
  return [glyph.x, glyph.y].map(axis => [...data_source.data[axis.field]].filter(Number.isFinite))
}"""
FRAME_HEIGHT = """name =>
  Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name(`live-${name}`)).frame.bbox.height"""
STARVE_TIMERS = """() => {
  for (let id = setTimeout(() => {}); id > 0; id--) clearTimeout(id)
  window.setTimeout = window.setInterval = window.requestAnimationFrame = () => 0
}"""


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with lab(tmp_path_factory.mktemp("lab"), realtime=True) as (virtual, path), serving("--rig", path) as url:
        yield virtual, url


@pytest.fixture(scope="module")
def second(browser, served):
    """A tab that stays open throughout."""
    with watched_page(browser) as page:
        page.goto(f"{served[1]}?page=live")
        expect(page.locator(".status")).to_contain_text("Not connected")
        yield page


def arm_and_spin(page, virtual):
    press(page, "Connect")
    page.get_by_role("checkbox", name="The guard is shut").check()
    press(page, "Arm")
    expect(page.locator(".state")).to_have_text("Armed")
    assert virtual.live_outputs() == []
    press(page, "Spin")
    until(virtual.live_outputs)


def test_arm_sweep_stop_from_another_tab_and_close_the_tab_while_armed(page, served, second):
    virtual, url = served
    page.goto(f"{url}?page=live&arm=1&spin_hz=8")
    expect(page.locator(".status")).to_contain_text("Not connected")
    assert not virtual.commands.total(), "A link must not reach an instrument."
    arm_and_spin(page, virtual)
    expect(page.locator(".instruments")).to_contain_text("33522B")
    press(page, "Apply this tuning")
    sigma = page.locator(".live-sigma input[type=text]")
    expect(sigma).to_have_value("-1.19")
    enter(sigma, -70)
    expect(page.locator(".banner")).to_contain_text("Refused. σ is -70")
    expect(sigma).to_have_value("-1.19")
    enter(sigma, -2)
    expect(tile(page, "Amplified line")).to_contain_text("at 18.522 Hz")

    enter(page.get_by_role("textbox", name="Points"), 2)
    press(page, "Sweep φb")
    second.wait_for_function(f"where => ({POINTS})(where)[0].length == 2", arg=["phi_b", "measured"])
    angles, amplitudes = second.evaluate(POINTS, ["phi_b", "measured"])
    assert angles == pytest.approx([-90, 90], abs=1)
    assert amplitudes[0] == pytest.approx(amplitudes[1], rel=0.05)  # φb has a period of 180°
    assert amplitudes[0] == pytest.approx(second.evaluate(POINTS, ["phi_b", "predicted"])[1][0], rel=0.4)
    expect(second.locator(".status")).to_contain_text("Watching: another tab has the rig")
    assert len(second.evaluate(POINTS, ["traces", "x1"])[0]) > 1000
    assert all(second.evaluate(FRAME_HEIGHT, name) > 100 for name in ("traces", "phi_b"))
    expect(second.locator(".log")).to_contain_text("scope")

    assert set(virtual.live_outputs()) >= PUMPING
    press(second, "Stop")
    for each in (second, page):
        expect(each.locator(".notice")).to_contain_text("Stop was pressed.\nAll outputs are confirmed off.")
    assert virtual.live_outputs() == []

    arm_and_spin(page, virtual)
    page.close()
    until(lambda: not virtual.live_outputs())
    expect(second.locator(".notice")).to_contain_text("the controlling tab was closed")


def test_a_job_waits_for_its_operator_and_ends_with_stop_or_a_reload(page, served, second):
    virtual, url = served
    page.goto(f"{url}?page=balance")
    start, clear = (
        page.get_by_role("button", name="Arm and start"),
        page.get_by_role("checkbox", name="guard"),
    )
    expect(start).to_be_disabled()
    clear.check()
    start.click()
    expect(page.locator(".prompt")).to_contain_text("hands and tools are clear")
    with page.context.new_page() as undrawn:  # its session never answers, so only Stop's own line is there
        undrawn.route_web_socket("**/ws", lambda _: None)
        undrawn.goto(url)
        expect(undrawn.locator(".state")).to_have_text("Connected")
        press(undrawn, "Stop")
        expect(undrawn.locator(".notice")).to_contain_text("All outputs are confirmed off.")
    expect(page.locator(".steps p")).to_contain_text("Stopped: Stop was pressed.")
    expect(page.locator(".prompt")).to_be_hidden()
    expect(start).to_be_disabled()

    clear.check()
    press(page, "Resume")
    press(page, "Done, continue")
    until(virtual.live_outputs)
    expect(second.locator(".status")).to_contain_text("a balancing run has the rig")
    page.reload(wait_until="commit")
    until(lambda: not virtual.live_outputs())
    expect(second.locator(".status")).to_contain_text("Stopped: the controlling tab was closed, reloaded")


def test_a_tab_without_timers_keeps_control_and_a_frozen_one_loses_it(served, second):
    """It leaves the tab unusable, so it comes last."""
    virtual, _ = served
    arm_and_spin(second, virtual)
    second.evaluate(STARVE_TIMERS)
    began = virtual.now()
    until(lambda: virtual.now() > began + 7)  # longer than a tab may be silent
    assert virtual.live_outputs()
    debugger = second.context.new_cdp_session(second)
    debugger.send("Debugger.enable")
    debugger.send("Debugger.pause")
    until(lambda: not virtual.live_outputs())
    debugger.send("Debugger.resume")
    until(lambda: "did not answer for 5 s" in second.locator(".notice").inner_text())
