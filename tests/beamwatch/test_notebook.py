"""The example notebook, cell by cell."""

import ast
import json
from pathlib import Path

NOTEBOOK = Path(__file__).resolve().parents[2] / "examples" / "forecast.ipynb"


def run_cell(source, names):
    """The value of its last line, which a notebook would show."""
    cell = ast.parse(source)
    last = cell.body.pop().value if isinstance(cell.body[-1], ast.Expr) else ast.Constant(None)
    exec(compile(cell, NOTEBOOK.name, "exec"), names)
    return eval(ast.unparse(last), names)


def test_it_shows_tables_and_figures_and_its_forecast_holds_the_true_date():
    cells, names = json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"], {}
    values = [run_cell("".join(cell["source"]), names) for cell in cells if cell["cell_type"] == "code"]
    pages = [value._repr_html_() for value in values if value is not None]
    assert len(pages) == 4 and all("<table" in page and "<svg" in page for page in pages)
    early, late = names["forecast"].limit_time_interval
    assert names["dates"][-1].timestamp() < early < names["true_date"].timestamp() < late
