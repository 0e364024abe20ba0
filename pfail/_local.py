"""Running a study on this machine."""

from collections.abc import Callable, Mapping
from typing import Any

from pfail._loading import MethodLike, StudyLike, source_of, with_bundle
from pfail._local_result import LocalResult
from pfail_schemas.api import DEFAULT_TEAM
from pfail_schemas.errors import StudyError
from pfail_schemas.reading import StudySource
from pfail_schemas.result import Progress
from pfail_schemas.study import Study

OnProgress = Callable[[Progress], None]


def run(
    study: StudyLike,
    *,
    model: Callable[..., Mapping[str, Any]] | None = None,
    method: MethodLike | None = None,
    seed: int | None = None,
    target_cov: float | None = None,
    max_calls: int | None = None,
    workers: int | None = None,
    on_progress: OnProgress | None = None,
) -> LocalResult:
    """Estimate the failure probability of a study, given as the path of its file or as a dict.

    `method` (a name, or a dict with `name` and options), `seed`, `target_cov` and `max_calls` replace the
    study's own. `model` stands in for the study's model: it gets one point as keyword arguments, floats or
    arrays for vectors, and returns a dict of outputs.

    With `model`, or for a study of formulas alone, all happens in this process and no file is written.
    Otherwise `workers` runs go at once (one a core by default), and each is kept in the embedded store.

    The result's `indices` and `what_if` answer later questions in this process, with no run of the model.

    Raises StudyError, before anything runs, if the study is invalid, and StudyFailed if it cannot finish.
    """
    if model is not None and not callable(model):
        raise TypeError("model must be a function. To name a script, put it in the study's own `model`.")
    if workers is not None and workers < 1:
        raise ValueError(f"workers must be at least 1, not {workers}.")
    source = source_of(study)
    overrides = {"method": method, "seed": seed, "target_cov": target_cov, "max_calls": max_calls}
    parsed = source.parse(overrides, callable_model=model is not None)
    if model is None and parsed.model is not None:
        return run_stored(parsed, source, workers, on_progress)
    if parsed.starts_warm:
        fix = "Name the function in the study, as in model: {python: file.py:function}, or remove warm_start."
        with source.locating():
            raise StudyError.at("warm_start", f"The runs of a callable are not stored. {fix}")
    # A stored study's engine has its own process, so only now are these slow imports needed.
    from pfail_engine.analysis import analyse
    from pfail_engine.callables import run_callable

    # The callable's result must not be recorded under the script that it stands in for.
    parsed = (
        parsed.model_copy(update={"model": None, "on_error": parsed.error_policy}) if parsed.model else parsed
    )
    stop = parsed.error_policy == "stop"
    run_model = None if model is None else run_callable(model, parsed.output_names, stop=stop)
    with source.locating():
        analysis = analyse(parsed, run_model, on_progress=on_progress)
    return LocalResult.of(analysis.result, parsed, analysis.arrays)


def run_stored(
    study: Study,
    source: StudySource,
    workers: int | None,
    on_progress: OnProgress | None,
    on_start: Callable[[str], None] | None = None,
) -> LocalResult:
    """Run on the embedded stack, whose imports a study in this process need not wait for."""
    from pfail_services.embedded import embedded_stack
    from pfail_services.intake import understand

    study, archive = with_bundle(study, source)
    ids: list[str] = []

    def started(study_id: str) -> None:
        ids.append(study_id)
        if on_start:
            on_start(study_id)

    with source.locating():
        understand(study)
        with embedded_stack(workers=workers) as stack:
            result = stack.run(study, archive, on_progress=on_progress, on_start=started)
            return LocalResult.of(result, study, stack.store.studies.arrays(DEFAULT_TEAM, ids[0]))
