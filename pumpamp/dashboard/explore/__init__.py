"""The Explore page: the amplifier under sliders."""

from panel.viewable import Viewable

from pumpamp.dashboard.explore.explorer import Explorer
from pumpamp.dashboard.tab import Tab


def page(tab: Tab) -> Viewable:
    return Explorer(tab).layout
