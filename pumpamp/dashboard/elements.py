"""Small browser elements that Panel lacks.

A browser learns of such classes only as it connects, so they stand here, where the shell imports them.
"""

from typing import Any

import param
from panel.custom import JSComponent


class Element(JSComponent):
    """Gives the elements a typed constructor."""

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)  # type: ignore[no-untyped-call]


class Markup(Element):
    """HTML that changes often. Unlike an HTML pane, it does not make every plot lay itself out again."""

    html = param.String(doc="Trusted HTML: pass users' text through `as_html`.")

    _esm = """
    export function render({model, el}) {
      const draw = () => { el.innerHTML = model.html }
      model.on("html", draw)
      draw()
    }
    """


class QuickPaint(Element):
    """Stops Bokeh from asking the style sheets for every colour and font, each time it paints a plot.

    No plot here is styled that way, and among Material's style sheets the asking takes half of a paint. With
    a Bokeh that lacks these methods, this does nothing.
    """

    _esm = """
    const visuals = Bokeh.require("core/visuals/visual").VisualProperties?.prototype
    if (visuals?._get_css_value) visuals._get_css_value = () => ""
    const plot = Bokeh.require("models/plots/plot_canvas").PlotView.prototype
    const measure = Object.getOwnPropertyDescriptor(plot, "base_font_size")?.get
    if (measure) Object.defineProperty(plot, "base_font_size", {
      get() { return this.known_font_size ??= measure.call(this) },
    })
    export function render() {}
    """


class NumberBox(Element):
    """A compact box that hands over whatever was typed, so that a bad entry can be refused in words."""

    text = param.String(doc="What the box shows. After each entry it shows this again.")
    title = param.String(doc="The box's name, for screen readers.")
    entered = param.String(doc="The last entry. Watch it with onlychanged=False.")

    _esm = """
    export function render({model}) {
      const box = Object.assign(document.createElement("input"), {type: "text", value: model.text})
      box.ariaLabel = model.title
      box.style = `width: 100%; padding: 0; font: inherit; color: inherit; text-align: right;
        background: none; border: none; border-bottom: 1px solid #8c8c8c`
      box.onchange = () => model.send_msg(box.value)
      model.on("text", () => { box.value = model.text })
      model.on("msg:custom", text => { box.value = text })
      return box
    }
    """

    def _handle_msg(self, data: Any) -> None:
        self.entered = str(data)
        self._send_msg(self.text)


class AddressBar(Element):
    """Keeps the page's address up to date, without a step in the browser's history for each change."""

    query = param.String(doc="What follows the question mark. The theme in the address is kept.")

    _esm = """
    export function render({model}) {
      model.on("query", () => {
        const theme = new URLSearchParams(location.search).get("theme") == "dark" ? "&theme=dark" : ""
        history.replaceState(null, "", `?${model.query}${theme}`)
      })
    }
    """


class Knob(Element):
    """A slider with a box, for hardware: it sends only on release or Enter, never on leaving the box."""

    label = param.String()
    description = param.String()
    value = param.String(doc="As typed. It may lie beyond the slider's ends, or be no number.")
    reach = param.Number(1.0, doc="The slider runs from −reach to reach.")
    step = param.Number(0.01)
    disabled = param.Boolean()

    _esm = """
    export function render({model, el}) {
      el.innerHTML = `<label class="knob"><span></span><input type="text"><input type="range"></label>`
      const [name, box, slider] = el.firstChild.children
      el.title = model.description
      name.textContent = slider.ariaLabel = model.label
      Object.assign(slider, {min: -model.reach, max: model.reach, step: model.step})
      const draw = () => {
        box.value = model.value
        slider.value = model.value
        box.disabled = slider.disabled = model.disabled
      }
      slider.oninput = () => { box.value = slider.value }
      slider.onchange = () => { model.value = slider.value }
      box.onkeydown = event => { if (event.key == "Enter") model.value = box.value }
      box.onblur = () => { box.value = model.value }
      model.on(["value", "disabled"], draw)
      draw()
    }
    """
