"""The examples that come with pfail."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pfail_schemas.access import Identity
from pfail_schemas.api import StudyDetail
from pfail_schemas.bundles import bundle_hash, pack
from pfail_schemas.models import BundledModel
from pfail_schemas.reading import StudySource
from pfail_schemas.reading.writing import write
from pfail_schemas.wording import suggestion
from pfail_services import intake
from pfail_services.store import NotFound, Store

_IN_A_WHEEL = Path(__file__).with_name("example_files")
_ROOT = _IN_A_WHEEL if _IN_A_WHEEL.is_dir() else Path(__file__).parents[2] / "examples"


@dataclass(frozen=True)
class Example:
    name: str
    study_file: str
    description: str

    @property
    def folder(self) -> Path:
        return _ROOT / self.name

    @property
    def text(self) -> str:
        return (self.folder / self.study_file).read_text(encoding="utf-8")

    @property
    def files(self) -> list[Path]:
        """The study file, and all that lies beside it."""
        return sorted(path for path in self.folder.iterdir() if path.is_file())

    @cached_property
    def source(self) -> StudySource:
        return StudySource.from_path(self.folder / self.study_file)

    @property
    def title(self) -> str:
        return str(self.source.data["name"])

    @property
    def has_model(self) -> bool:
        """If so, only a maintainer may submit it."""
        return "model" in self.source.data

    @cached_property
    def _archive(self) -> bytes | None:
        model = self.source.parse().model
        return pack(model, self.folder) if isinstance(model, BundledModel) else None

    @property
    def bundle(self) -> str | None:
        return bundle_hash(self._archive) if self._archive else None

    @property
    def portable_text(self) -> str:
        """The study as a server takes it: its model names its files by their bundle."""
        data = self.source.data
        return (
            write(data | {"model": data["model"] | {"bundle": self.bundle}}, self.text)
            if self.bundle
            else self.text
        )

    def upload(self, store: Store, team: str) -> None:
        """Give the team its model's files, if it has any."""
        if self._archive:
            store.bundles.put(team, self._archive)

    def submit(self, store: Store, caller: Identity, key: str | None = None) -> StudyDetail:
        """As with `intake.submit`, the caller's role has been checked already."""
        self.upload(store, caller.team)
        return intake.submit(store, caller, StudySource.from_text(self.portable_text), key)


EXAMPLES = (
    Example("resistance_load", "rod.yaml", "Resistance minus load, in one formula. The place to start."),
    Example("series_system", "frame.yaml", "A series system with correlated strengths, and Sobol indices."),
    Example("roof_truss", "truss.yaml", "A Python function as the model, answered from few runs."),
    Example("pressure_tank", "tank.yaml", "A finite-element solver. The workers need CalculiX."),
    Example("wind_turbine", "turbine.yaml", "Ten minutes of turbulent wind, as a random process."),
)


def find(name: str) -> Example:
    by_name = {example.name: example for example in EXAMPLES}
    if name not in by_name:
        raise NotFound(f"There is no example '{name}'. {suggestion(name, by_name)}")
    return by_name[name]
