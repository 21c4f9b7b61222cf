from playwright.sync_api import expect

from tests.browser.jupyter import jupyter_lab, run_all

MARKED_SPEED = """() => Bokeh.documents.flatMap(each => [...each.all_models])
    .find(model => model.name === "spin speed").data_source.data.speed[0]"""


def test_a_slider_in_jupyterlab_moves_its_plot_with_no_outside_request(page, tmp_path):
    page.set_viewport_size({"width": 1366, "height": 2800})
    with jupyter_lab(tmp_path) as url_of:
        run_all(page, url_of("1-why-slow-balancing-is-hard.ipynb"))
        cell = page.locator(".jp-CodeCell", has_text="def run_up")
        expect(cell).to_contain_text("At 8.0 Hz the sensors read 11.0 µm")
        expect(page.locator("mjx-container").first).to_be_visible()
        expect(page.locator(".jp-CodeCell", has_text="mode_shapes").locator(".bk-Canvas")).to_be_visible()
        plot = cell.locator(".bk-Canvas").first
        before = plot.screenshot()
        assert page.evaluate(MARKED_SPEED) == 8

        cell.locator(".noUi-target").click()

        page.wait_for_function(f"({MARKED_SPEED})() > 20")
        expect(cell).to_contain_text(f"At {page.evaluate(MARKED_SPEED):.1f} Hz")
        assert plot.screenshot() != before

        answer = page.locator("details").first
        answer.get_by_text("Answer").click()
        expect(answer.get_by_text("By a little more than 4")).to_be_visible()
        page.close()
