"""``python -m benchmarks._bare``: the dashboard's yardstick, a page that uses Bokeh alone."""

import asyncio

import numpy as np
from bokeh.layouts import column, grid, row
from bokeh.models import Slider
from bokeh.plotting import figure
from bokeh.server.server import Server

PLOTS, CURVES, SLIDERS = 8, 6, 12


def _page(document):
    x = np.linspace(-3, 3, 401)
    plots = [figure(width=350, height=232, x_axis_label="x", y_axis_label="y") for _ in range(PLOTS)]
    for plot in plots:
        for curve in range(CURVES):
            plot.line(x, np.sin(x + curve))
    sliders = [Slider(title=f"slider {n}", start=0, end=1, step=0.01, value=0.5) for n in range(SLIDERS)]
    document.add_root(row(column(sliders), grid(plots, ncols=3)))


async def _serve():
    server = Server(_page, address="127.0.0.1", port=0)
    server.start()
    print(f"http://localhost:{server.port}/", flush=True)
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(_serve())
