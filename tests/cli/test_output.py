import json

import click
import pytest
from click.testing import CliRunner

from pumpamp.cli.output import output_options
from pumpamp.errors import InputError
from tests.balancing.results import full_result


@pytest.fixture
def invoke(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    @click.command()
    @output_options
    def command(output):
        result = full_result(warnings=("Δ drifted.",))
        output.check_planes(result.machine)
        click.echo("working", err=True)
        output.show(result)

    return lambda line, **runner: CliRunner(**runner).invoke(command, line)


def test_json_is_alone_on_standard_output(invoke, tmp_path):
    run = invoke("--json --report r.html --csv r.csv --radius 40/35 --holes 0 --remove --min-max")
    assert [each["grams"] for each in json.loads(run.stdout)["corrections"]] == pytest.approx([3, 2])
    assert "3.00 g" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "remove,1,120" in (tmp_path / "r.csv").read_text(encoding="utf-8")


def test_text_survives_a_code_page_with_no_greek(invoke):
    assert "? drifted." in invoke("", charset="cp1252").stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--report old.html", "--overwrite"),
        ("--csv missing/r.csv", "not a folder"),
        ("--csv same --report same", "two outputs"),
        ("--radius nan", "finite"),
        ("--radius -5", "greater than 0"),
        ("--holes 8/8/8", "3 values"),
        ("--drop-plane 1 --drop-plane 2", "no plane"),
    ],
)
def test_refusals_come_before_the_work(invoke, tmp_path, line, message):
    (tmp_path / "old.html").write_text("mine", encoding="utf-8")
    run = invoke(line)
    assert isinstance(run.exception, InputError)
    assert message in str(run.exception)
    assert "working" not in run.stderr
    assert (tmp_path / "old.html").read_text(encoding="utf-8") == "mine"


def test_a_decimal_comma_is_not_taken_for_two_planes(invoke):
    assert "40/50" in invoke("--radius 37,5").stderr


def test_overwrite_replaces_a_file(invoke, tmp_path):
    (tmp_path / "old.csv").write_text("mine", encoding="utf-8")
    invoke("--csv old.csv --overwrite")
    assert "imbalance" in (tmp_path / "old.csv").read_text(encoding="utf-8")
