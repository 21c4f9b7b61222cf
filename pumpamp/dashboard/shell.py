"""The frame around the pages: header, page switch and theme."""

from importlib import import_module

import panel as pn
import panel_material_ui as pmui
from panel.util.parameters import edit_readonly
from panel_material_ui.template.base import Page

from pumpamp.dashboard.elements import QuickPaint
from pumpamp.dashboard.messages import as_html
from pumpamp.dashboard.station import DEMONSTRATION, Station
from pumpamp.dashboard.stop import HeaderStop
from pumpamp.dashboard.tab import Tab

PAGES = {
    "explore": "See how the amplifier responds, and tune it",
    "balance": "Find the imbalance and its correction",
    "live": "Drive the rig by hand and watch it",
    "analyze": "Balance from your own recordings or readings",
}
"""Each is a module of this package with a function `page(tab)`."""

_TIPS = {
    "defaultProps": {"disableInteractive": True},
    "styleOverrides": {"tooltip": {"width": "max-content", "fontSize": "0.8rem"}},
}
_THEME = {
    shade: {
        "palette": {"primary": {"main": primary}},
        "typography": {"button": {"textTransform": "none"}},
        # A tip must not catch the click meant for the control under it.
        "components": {"MuiTooltip": _TIPS},
        "shape": {"borderRadius": 6},
    }
    for shade, primary in (("light", "#0072b2"), ("dark", "#56b4e9"))
}
_FRAME = {
    "& .MuiToolbar-root": {"minHeight": "48px"},
    "& .header": {"backgroundColor": "#12344d", "backgroundImage": "none", "color": "white", "boxShadow": 0},
    "& .header .title": {"fontSize": "1.3rem"},
}
_SWITCH = {
    "& .MuiTab-root": {"color": "#ffffffc0", "fontSize": "0.95rem", "minHeight": "48px"},
    "& .MuiTab-root.Mui-selected": {"color": "white"},
    "& .MuiTabs-indicator": {"backgroundColor": "#56b4e9", "height": "3px"},
}


def dashboard(station: Station = DEMONSTRATION) -> Page:
    """The dashboard for one browser tab."""
    tab = Tab(station)
    tab.header.append(HeaderStop(tab).view)
    pages = _Pages(tab)
    page = Page(
        title="pumpamp",
        site_url="",
        header=[QuickPaint(margin=0), pages.switch, pn.HSpacer(), _rig_name(station), tab.header],
        main=[*pages.holders, tab.banner.view],
        busy_indicator=None,
        theme_config=_THEME,
        sx=_FRAME,
    )
    with edit_readonly(page):  # left tied to Panel's busy flag, the frame would redraw twice for each event
        page.busy = False
    return page


class _Pages:
    """Builds each page when it is first opened, and keeps it while another is shown."""

    def __init__(self, tab: Tab) -> None:
        self._tab = tab
        self.holders = [
            pn.Column(sizing_mode="stretch_width", margin=0, visible=False, css_classes=[f"page-{name}"])
            for name in PAGES
        ]
        wanted = pn.state.session_args.get("page", [b""])[0].decode(errors="replace").lower()
        self.switch = pmui.TabMenu(
            items=[{"label": name.title(), "tooltip": tip} for name, tip in PAGES.items()],
            active=list(PAGES).index(wanted) if wanted in PAGES else 0,
            margin=(0, 24),
            sx=_SWITCH,
        )
        show = tab.guard(self._show)
        self.switch.param.watch(lambda event: show(event.new), "active")
        show(self.switch.active or 0)

    def _show(self, index: int) -> None:
        for number, holder in enumerate(self.holders):
            holder.visible = number == index
        if not self.holders[index].objects:
            module = import_module(f"pumpamp.dashboard.{list(PAGES)[index]}")
            self.holders[index].objects = [module.page(self._tab)]
        self._tab.page = list(PAGES)[index]
        self._tab.heartbeat.excuse()


def _rig_name(station: Station) -> pn.pane.HTML:
    name = f"Rig: {station.rig.name}" if station.rig else "Simulated rig"
    return pn.pane.HTML(as_html(name), align="center", disable_math=True, styles={"color": "#ffffffc0"})
