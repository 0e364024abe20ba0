"""A study as it was written, which remembers where each field stands."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self, TypeVar

from pydantic import ValidationError

from pfail_schemas.errors import Fault, StudyError
from pfail_schemas.models import Model
from pfail_schemas.reading.document import load
from pfail_schemas.reading.faults import faults_of
from pfail_schemas.reading.record import read_record
from pfail_schemas.reading.table_files import named_tables, read_tables
from pfail_schemas.registry import ModelReference
from pfail_schemas.study import Study
from pfail_schemas.variables import dist_named

Found = TypeVar("Found")


@dataclass(frozen=True)
class StudySource:
    data: dict[str, Any]
    folder: Path | None = None
    """Where the study's relative paths start, if it came from a file."""
    lines: Mapping[str, int] = field(default_factory=dict)
    places: Mapping[str, str] = field(default_factory=dict)
    """The file and line of each entry that came from a table."""

    @classmethod
    def from_path(cls, path: str | Path) -> Self:
        path = Path(path).expanduser()
        try:
            text = path.read_bytes()
        except OSError as error:
            raise StudyError.at("", f"Cannot read {path}: {error.strerror}. Check the path.") from None
        return replace(cls.from_text(text), folder=path.resolve().parent).with_tables()

    @classmethod
    def from_text(cls, text: str | bytes) -> Self:
        data, lines = load(text)
        return replace(cls.from_data(data), lines=lines)

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        if not isinstance(data, Mapping):
            raise StudyError.at(
                "", "A study is a set of keys with values. It needs variables and limit_state."
            )
        if isinstance(variables := data.get("variables"), Mapping):
            return cls({**data, "variables": {name: _respelt(each) for name, each in variables.items()}})
        return cls(dict(data))

    def with_tables(self) -> Self:
        """With the tables that it names read in. This opens files, so it is not for a request's study."""
        with self.locating():
            data, places = read_tables(self.data, self.folder or Path.cwd())
        return replace(self, data=data, places=places)

    def parse(self, overrides: Mapping[str, Any] | None = None, *, callable_model: bool = False) -> Study:
        """Raises StudyError with every fault. `callable_model` says that a callable gives the outputs."""
        if tables := named_tables(self.data):
            fix = "Send the study with `pfail submit`, which reads the table, or write its entries here."
            raise StudyError(
                self._locate(Fault(section, f"The server opens no file that a study names. {fix}"))
                for section in tables
            )
        if self.reference():
            if callable_model:
                return self.using(None).parse(overrides, callable_model=True)
            message = (
                "A registered model runs on its server. Use `pfail submit`, or write the model itself here."
            )
            raise StudyError([self._locate(Fault("model.use", message))])
        changes = self._changes(overrides or {})
        # A key with nothing after it is as good as absent.
        data = {
            key: value
            for key, value in self.data.items()
            if value is not None or key not in Study.model_fields
        }
        data |= changes
        try:
            return _validate(data, callable_model)
        except StudyError as error:
            faults = dict.fromkeys([*error.faults, *_hidden_faults(data, error.faults, callable_model)])
        located = [fault if _section(fault) in changes else self._locate(fault) for fault in faults]
        raise StudyError(sorted(located, key=lambda fault: fault.line or 0))

    def reference(self) -> ModelReference | None:
        """The registered model that it names, if any. Raises StudyError."""
        model = self.data.get("model")
        if not (isinstance(model, Mapping) and "use" in model):
            return None
        if fixed := [key for key in model if key not in ModelReference.model_fields]:
            message = (
                "Only on_error can stand beside use. To change more, a maintainer registers a new version."
            )
            raise StudyError(self._locate(Fault(f"model.{key}", message)) for key in fixed)
        with self.locating():
            try:
                return read_record(ModelReference, model)
            except StudyError as error:
                raise StudyError(
                    replace(each, field=f"model.{each.field}") for each in error.faults
                ) from None

    def using(self, model: Model | None) -> Self:
        """With this model in place of its `use`. The study's own `on_error` outranks the model's."""
        general = self.data.get("on_error")
        policy = self.data["model"].get("on_error") or general
        if general not in (None, policy):
            message = f"The model says on_error: {policy}. Keep one of the two."
            raise StudyError([self._locate(Fault("on_error", message))])
        written = model and model.model_dump(exclude={"on_error"} if policy else None)
        return replace(self, data=self.data | {"model": written, "on_error": policy})

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Adds line numbers to a StudyError raised within."""
        try:
            yield
        except StudyError as error:
            raise StudyError(map(self._locate, error.faults)) from None

    def _changes(self, overrides: Mapping[str, Any]) -> dict[str, Any]:
        changes = {key: value for key, value in overrides.items() if value is not None}
        method = self.data.get("method")
        if isinstance(method, Mapping) and changes.get("method") == method.get("name"):
            changes.pop("method", None)
        return changes

    def _locate(self, fault: Fault) -> Fault:
        """A field that is absent gets the line of what should hold it."""
        place = _nearest(fault.field, self.places)
        if place and not fault.message.startswith(place):
            fault = replace(fault, message=f"{place}: {fault.message}")
        return replace(fault, line=fault.line or _nearest(fault.field, self.lines))


def _nearest(path: str, known: Mapping[str, Found]) -> Found | None:
    while path and path not in known:
        path = path[: max(path.rfind("."), path.rfind("["), 0)]
    return known.get(path)


def _respelt(variable: Any) -> Any:
    if isinstance(variable, Mapping) and (dist := dist_named(str(variable.get("dist")))):
        return {**variable, "dist": dist}
    return variable


def _validate(data: Mapping[str, Any], callable_model: bool) -> Study:
    try:
        return Study.model_validate(data, context={"callable_model": callable_model, "as_written": True})
    except ValidationError as error:
        raise StudyError(faults_of(error, Study)) from None


def _section(fault: Fault) -> str:
    return re.split(r"[.\[]", fault.field)[0]


def _hidden_faults(data: Mapping[str, Any], found: Iterable[Fault], callable_model: bool) -> list[Fault]:
    """Fields are checked against one another only once each is valid, so try again with stand-ins."""
    faulty = {_section(fault) for fault in found}
    variables = data.get("variables")
    if not isinstance(variables, Mapping):
        return []
    patched = {key: value for key, value in data.items() if key in Study.model_fields and key not in faulty}
    patched.setdefault("limit_state", 0)
    if "variables" in faulty:
        patched["variables"] = {name: _stand_in(variable) for name, variable in variables.items()}
    # A name may come from a section that was set aside or misspelt.
    names_are_open = bool(faulty & {"model", "define"} or faulty - Study.model_fields.keys())
    if "variables" in faulty and any(map(_is_process, variables.values())):
        patched.pop("time", None)  # the stand-in neither varies in time nor brings the names of its harmonics
        names_are_open = True
    try:
        _validate(patched, callable_model or names_are_open)
    except StudyError as error:
        return [fault for fault in error.faults if _section(fault) not in faulty]
    return []


def _is_process(variable: object) -> bool:
    return isinstance(variable, Mapping) and variable.get("dist") == "process"


def _stand_in(variable: object) -> dict[str, Any]:
    size = variable.get("size") if isinstance(variable, Mapping) else None
    return {"dist": "normal", "mean": 0, "std": 1, "size": size}
