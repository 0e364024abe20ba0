"""A finished study as HTML: the parts of the dashboard's page, and the report in one file."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any, Self

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from pfail_schemas.api import StudyDetail
from pfail_schemas.plots import Plots
from pfail_schemas.reading.writing import write
from pfail_schemas.result import Result
from pfail_schemas.study import Study
from pfail_services.reports.inputs import inputs_section
from pfail_services.reports.parts import Section
from pfail_services.reports.sections import result_sections
from pfail_services.reports.verdict import verdict
from pfail_services.reports.wording import probability
from pfail_services.store import Store

_templates = Environment(
    loader=PackageLoader("pfail_services.reports"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters["probability"] = probability


@dataclass(frozen=True)
class Finished:
    info: StudyDetail
    result: Result
    plots: Plots | None

    @classmethod
    def read(cls, store: Store, team: str, study_id: str) -> Self:
        """Raises NotFound, or Conflict if the study has not finished."""
        studies = store.studies
        return cls(studies.get(team, study_id), studies.result(team, study_id), studies.plots(team, study_id))

    @property
    def document(self) -> dict[str, Any]:
        """The study, with the goal of its latest resume."""
        return self.result.provenance.study if self.result.provenance else self.info.study

    @property
    def study(self) -> Study:
        return Study.model_validate(self.document)

    def study_file(self) -> str:
        """A registered model goes by its name, since a member may submit no other."""
        registered = self.info.registered_model
        return write(self.document | ({"model": {"use": registered}} if registered else {}))

    def sections(self) -> Iterator[Section]:
        return result_sections(self.study, self.result, self.plots)


def verdict_html(result: Result) -> Markup:
    return Markup(_templates.get_template("verdict.html").render(result=result, verdict=verdict(result)))


def sections_html(sections: Iterable[Section], *, unfolded: bool = False) -> Markup:
    """Unless `unfolded`, a table that repeats a plot waits behind a click."""
    return Markup(_templates.get_template("sections.html").render(sections=sections, unfolded=unfolded))


def report(finished: Finished) -> str:
    sections = [inputs_section(finished.study), *finished.sections()]
    return _templates.get_template("report.html").render(
        info=finished.info,
        result=finished.result,
        seed=finished.study.seed,
        verdict=verdict_html(finished.result),
        sections=sections_html(sections, unfolded=True),
        study_file=finished.study_file(),
        asset=_asset,
    )


@cache
def _asset(package: str, path: str) -> Markup:
    return Markup(files(package).joinpath(path).read_text(encoding="utf-8"))
