"""``pumpamp analyze``."""

from pathlib import Path

import click

from pumpamp.cli.output import Output, output_options


@click.command()
@click.argument("job", type=click.Path(path_type=Path))
@output_options
def analyze(job: Path, output: Output) -> None:
    """Find the corrections from recorded files or typed readings.

    JOB is a job file (TOML), or a run file that `pumpamp balance --out` wrote.
    """
    from pumpamp.balancing.jobs import job as jobs

    output.show(jobs.analyze(job, output.options), simulated=jobs.is_simulated(job))
