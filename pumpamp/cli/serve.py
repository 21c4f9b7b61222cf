"""``pumpamp serve``: the dashboard."""

import gc
import webbrowser
from pathlib import Path

import click

from pumpamp.errors import InputError

_FILE = click.Path(path_type=Path)


@click.command()
@click.option("--rig", type=_FILE, metavar="FILE", help="Drive the instruments of this rig file.")
@click.option("--virtual", type=_FILE, metavar="FILE", help="Simulate this rig, not the built-in one.")
@click.option(
    "--port", type=click.IntRange(0, 65535), default=5006, show_default=True, help="0 takes a free one."
)
@click.option(
    "--address", default="127.0.0.1", show_default=True, help="Beyond loopback it needs a password."
)
@click.option("--host", "hosts", multiple=True, metavar="NAME", help="Another name that browsers call us by.")
@click.option(
    "--password",
    prompt=True,
    prompt_required=False,
    hide_input=True,
    envvar="PUMPAMP_PASSWORD",
    show_envvar=True,
    help="Make browsers log in. With no value, it is asked for.",
)
@click.option("--open", "open_browser", is_flag=True, help="Open the dashboard in a browser.")
def serve(
    rig: Path | None,
    virtual: Path | None,
    port: int,
    address: str,
    hosts: tuple[str, ...],
    password: str | None,
    open_browser: bool,
) -> None:
    """Serve the dashboard, on a simulated rig by default."""
    if rig and virtual:
        raise InputError("Give --rig or --virtual, not both.")
    gc.set_threshold(20_000)  # at the usual 700, collecting takes a fifth of the start
    from pumpamp.dashboard.server import LOOPBACK, listen, run_until_signal
    from pumpamp.dashboard.station import Station
    from pumpamp.files.schema import load
    from pumpamp.virtual.flawed import FLAWED_EXAMPLE
    from pumpamp.virtual.truth import RigTruth

    station = Station(rig=rig, truth=load(virtual, RigTruth) if virtual else FLAWED_EXAMPLE)
    server, port = listen(station, address, port, password, hosts)
    url = f"http://{LOOPBACK if address == '0.0.0.0' else address}:{port}/"
    click.echo(f"The dashboard is at {url} (Ctrl-C ends it)")
    if open_browser:
        webbrowser.open(url)
    try:
        run_until_signal(server)
    finally:
        # The signal's own stop has been reported already.
        if (report := station.stop("The server was shut down.")) and report.unconfirmed:
            click.echo(str(report), err=True)
