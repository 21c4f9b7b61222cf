import ast
import doctest
import os
import re
from pathlib import Path

import nbformat
import pytest
from jupyter_client import KernelManager
from nbclient import NotebookClient

import pumpamp
from pumpamp import plots

COURSE = Path(__file__).parents[2] / "notebooks"
NOTEBOOKS = sorted(COURSE.glob("*.ipynb"))
OTHER_IMPORTS = {"IPython", "importlib", "numpy", "pandas", "panel", "ross", "warnings"}
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def sources(path, kind):
    return [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == kind]


def answers(path):
    return re.findall(r"<details>(.*?)</details>", "\n".join(sources(path, "markdown")), re.DOTALL)


def worked(answer):
    return "\n".join(re.findall(r"```python\n(.*?)```", answer, re.DOTALL))


def test_there_are_seven():
    assert [path.name[0] for path in NOTEBOOKS] == list("1234567")


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    """One for all notebooks, since importing the plots takes longer than most of them do."""
    folder, manager = str(tmp_path_factory.mktemp("kernel")), KernelManager()
    manager.client_class = "jupyter_client.asynchronous.AsyncKernelClient"
    manager.start_kernel(
        cwd=folder, env=os.environ | {"IPYTHONDIR": folder, "PYTHONPATH": str(COURSE.parent)}
    )
    yield manager
    manager.shutdown_kernel(now=True)


@each_notebook
def test_it_runs_with_its_widgets_at_both_ends_and_its_answers_are_right(path, kernel):
    notebook = nbformat.read(path, 4)
    notebook.cells.insert(0, nbformat.v4.new_code_cell("%reset -f"))
    examples = "\n".join(map(worked, answers(path)))
    checks = f"from tests.notebooks.in_kernel import check\ncheck(globals(), {examples!r})"
    notebook.cells.append(nbformat.v4.new_code_cell(checks))
    client = NotebookClient(notebook, km=kernel)
    try:
        client.execute()
    finally:
        client.kc.stop_channels()

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    if path.name.startswith("7"):
        check_verdicts(outputs[-1].text)


def check_verdicts(texts):
    rows = [line.split(" | ") for line in texts.splitlines() if line.startswith("| ")][1:]
    assert [row[0] for row in rows if row[2] == "**differs**"] == ["| Fig. 2", "| Eq. 10"]
    assert sum(row[2] == "confirmed" for row in rows) == 20
    assert "We get 7.3, and 1.6 to 39" in texts


@each_notebook
def test_it_is_stored_without_outputs(path):
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    assert "widgets" not in notebook.metadata


@each_notebook
def test_it_says_what_it_teaches_and_ends_with_worked_exercises(path):
    text = sources(path, "markdown")
    assert "You will learn" in text[0]
    assert len(answers(path)) >= 3
    assert all(">>>" in worked(answer) for answer in answers(path))
    links = re.findall(r"\]\(([^):]+)\)", "\n".join(text))
    assert [link for link in links if not (COURSE / link).exists()] == []


@each_notebook
def test_it_uses_only_public_names(path):
    examples = doctest.DocTestParser().get_examples("\n".join(map(worked, answers(path))))
    code = "\n".join([*sources(path, "code"), *(example.source for example in examples)])
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.ImportFrom) and node.module == "pumpamp":
            assert {alias.name for alias in node.names} <= {*pumpamp.__all__, "plots"}
        elif isinstance(node, ast.ImportFrom):
            assert node.module.split(".")[0] in OTHER_IMPORTS
        elif isinstance(node, ast.Import):
            assert {alias.name for alias in node.names} <= OTHER_IMPORTS
        elif isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_")
            assert getattr(node.value, "id", None) != "plots" or node.attr in plots.__all__
