"""The examples in the docstrings and in the manual run, and so does the notebook."""

import doctest
import importlib
import pkgutil
import re
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

import rocklab

pytestmark = pytest.mark.filterwarnings("ignore::rocklab.RocklabWarning")


def test_docstrings(lab):
    names = ["rocklab", *(module.name for module in pkgutil.iter_modules(rocklab.__path__, "rocklab."))]
    results = [
        doctest.testmod(importlib.import_module(name), globs={"np": np, "rocklab": rocklab}) for name in names
    ]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 50


def test_every_public_function_has_an_example():
    public = [
        getattr(module, name)
        for module in (rocklab, rocklab.sounding, rocklab.profile)
        for name in module.__all__
    ]
    functions = [each for each in public if callable(each) and not isinstance(each, type)]
    assert len(functions) > 15
    assert [function.__name__ for function in functions if ">>>" not in function.__doc__] == []


def test_the_manual(lab, project):
    Path("core.z").write_bytes(Path("sweeps/core-1.csv").read_bytes())
    blocks = re.findall(r"```python\n(.*?)```", (project / "docs/python.md").read_text(), re.DOTALL)
    assert len(blocks) > 3
    # Dask has a test of its own, on a cluster that is closed again.
    exec("\n".join(block for block in blocks if "dask" not in block), {})  # noqa: S102


def test_the_notebook_makes_a_table_and_a_figure(project, tmp_path):
    notebook = nbformat.read(project / "python/examples/sweeps-to-paper.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("<svg" in data.get("text/html", "") for data in shown)
    assert any("image/png" in data for data in shown)
    assert (tmp_path / "paper/archie.pdf").read_bytes().startswith(b"%PDF")
    table = (tmp_path / "paper/table.tex").read_text()
    assert "tabular" in table
    assert "simulated" in table.lower()
    # The notebook's cores follow Archie's law with this exponent.
    assert any(
        "m = 1.80" in output.get("text", "") for cell in notebook.cells for output in cell.get("outputs", [])
    )
