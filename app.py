"""``panel serve app.py``: the dashboard on the simulated rig. Instruments need ``pumpamp serve --rig``."""

from pumpamp.dashboard.shell import dashboard

dashboard().servable(title="pumpamp")
