"""``pumpamp analyze``."""

from pathlib import Path

import click

from pumpamp.cli.output import Output, output_options
from pumpamp.errors import InputError
from pumpamp.files.atomic import write_text


@click.command()
@click.argument("job", type=click.Path(path_type=Path))
@click.option(
    "--plots",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE.html",
    help="Write Bode and polar plots of the job's run-ups.",
)
@output_options
def analyze(job: Path, plots: Path | None, output: Output) -> None:
    """Find the corrections from recorded files or typed readings.

    JOB is a job file (TOML), or a run file that `pumpamp balance --out` wrote.
    """
    from pumpamp.balancing.jobs import job as jobs

    output.claim(plots)
    result = jobs.analyze(job, output.options)
    output.show(result, simulated=jobs.is_simulated(job))
    if plots:
        if not result.tracks:
            raise InputError(f"{plots} was not written, as the job has no run-up or coast-down.")
        from pumpamp.plots.bode import plots_html

        write_text(plots, plots_html(result.tracks), overwrite=output.overwrite)
        click.echo(f"Wrote {plots}", err=True)
