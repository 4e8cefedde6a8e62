"""Results that a notebook shows as a table and a figure. The core itself knows nothing of pages."""

from dataclasses import fields
from typing import Any, TypeVar

from monitor.config.beam import BeamConfig
from monitor.pipeline import learning, results
from monitor.pipeline.planning import result as planned

T = TypeVar("T")


class _Shown:
    _beam: BeamConfig | None = None

    def _repr_html_(self) -> str:
        from dashboards import notebook

        return self._html(notebook)

    def _html(self, notebook: Any) -> str:
        return str(notebook.result_html(self, self._beam))


class Result(results.Result, _Shown):
    pass


class Tracked(results.Tracked, _Shown):
    pass


class Results(list[Any], _Shown):
    """One for each record, in order."""

    def _html(self, notebook: Any) -> str:
        return str(notebook.series_html(self, self._beam))


class BaselineSummary(results.BaselineSummary, _Shown):
    def _html(self, notebook: Any) -> str:
        return str(notebook.baseline_html(self, self._beam))


class Baseline(learning.Baseline, _Shown):
    def __repr__(self) -> str:
        return f"<Baseline of {self.summary.records} records; see its summary>"

    def _html(self, notebook: Any) -> str:
        return str(notebook.baseline_html(self.summary, self._beam))


class Plan(planned.Plan, _Shown):
    def _html(self, notebook: Any) -> str:
        return str(notebook.plan_html(self, self._beam))


def shown(kind: type[T], value: Any, beam: BeamConfig, **changes: Any) -> T:
    """The same dataclass or list, as its subclass above."""
    if isinstance(value, list):
        copy = kind(value)  # type: ignore[call-arg]
    else:
        copy = kind(**{field.name: getattr(value, field.name) for field in fields(value)} | changes)
    object.__setattr__(copy, "_beam", beam)
    return copy
