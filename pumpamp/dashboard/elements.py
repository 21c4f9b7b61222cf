"""Small browser elements that Panel lacks.

A browser learns of such classes only as it connects, so they stand here, where the shell imports them.
"""

import param
from panel.custom import JSComponent


class Markup(JSComponent):
    """HTML that changes often. Unlike an HTML pane, it does not make every plot lay itself out again."""

    html = param.String(doc="Trusted HTML: pass users' text through `as_html`.")

    _esm = """
    export function render({model, el}) {
      const draw = () => { el.innerHTML = model.html }
      model.on("html", draw)
      draw()
    }
    """


class QuickPaint(JSComponent):
    """Stops Bokeh from asking the style sheets for every colour and font, each time it paints a plot.

    No plot here is styled that way, and among Material's style sheets the asking takes half of a paint. With
    a Bokeh that lacks the method, this does nothing.
    """

    _esm = """
    const visuals = Bokeh.require("core/visuals/visual").VisualProperties?.prototype
    if (visuals?._get_css_value) visuals._get_css_value = () => ""
    export function render() {}
    """


class AddressBar(JSComponent):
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
