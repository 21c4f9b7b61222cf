"""Text and plots in one HTML file that needs no network."""

from collections.abc import Iterable

import holoviews as hv
from bokeh.embed import file_html
from bokeh.layouts import column
from bokeh.models.widgets.markups import PreText
from bokeh.resources import INLINE


def html_page(title: str, text: str, plots: Iterable[hv.Overlay]) -> str:
    figures = (hv.render(plot, backend="bokeh") for plot in plots)
    return file_html(
        column(PreText(text=text), *figures, sizing_mode="stretch_width", max_width=960), INLINE, title
    )
