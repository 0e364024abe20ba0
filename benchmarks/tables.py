"""Trials as Markdown: a row for each method on each problem, and a summary of each method.

Errors are over the trials that gave an answer. One that gave none is neither covered nor converged.
"""

import math
from collections.abc import Callable, Iterable
from statistics import fmean, geometric_mean, median, stdev

from benchmarks.trials import Trial

LOW_DIMENSION = 10
NOTHING = "–"

Figure = Callable[[list[Trial]], str]


def report(trials: Iterable[Trial]) -> str:
    """A trial that was run twice counts once, as it came out last."""
    unique = list({(trial.method, trial.problem, trial.seed): trial for trial in trials}.values())
    rows = [
        [problem, method, *(figure(group) for figure in _COLUMNS.values())]
        for problem, on_problem in _grouped(unique, "problem").items()
        for method, group in _grouped(on_problem, "method").items()
    ]
    methods = _grouped(unique, "method")
    summary = [[title, *map(figure, methods.values())] for title, figure in _SUMMARY.items()]
    return f"{_table(['Problem', 'Method', *_COLUMNS], rows)}\n\n{_table(['Summary', *methods], summary)}"


def _table(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [header, ["---"] * len(header), *rows])


def _grouped(trials: list[Trial], by: str) -> dict[str, list[Trial]]:
    groups: dict[str, list[Trial]] = {}
    for trial in trials:
        groups.setdefault(getattr(trial, by), []).append(trial)
    return groups


def _answered(trials: list[Trial]) -> list[Trial]:
    return [trial for trial in trials if trial.pf is not None]


def _rms(values: list[float]) -> float:
    return math.hypot(*values) / math.sqrt(len(values))


def _shown(statistic: Callable[[list], float], values: list, style: str) -> str:
    return format(statistic(values), style) if values else NOTHING


def _median_of(name: str, style: str) -> Figure:
    """Of the trials that answered: giving up early is no saving."""

    def figure(trials: list[Trial]) -> str:
        values = [getattr(trial, name) for trial in _answered(trials)]
        return _shown(median, [value for value in values if value is not None], style)

    return figure


def _answers(trials: list[Trial]) -> str:
    late = sum(trial.failure == "out of time" for trial in trials)
    return f"{len(_answered(trials))} of {len(trials)}" + (f" ({late} out of time)" if late else "")


def _problems_answered(trials: list[Trial]) -> str:
    return f"{len(_grouped(_answered(trials), 'problem'))} of {len(_grouped(trials, 'problem'))}"


def _rms_error(trials: list[Trial]) -> str:
    errors = [trial.error for trial in _answered(trials)]
    return _shown(_rms, errors, ",.1%") if errors else "no answer"


def _bias(trials: list[Trial]) -> str:
    errors = [trial.error for trial in _answered(trials)]
    return f"{fmean(errors):+,.1%} ± {stdev(errors) / math.sqrt(len(errors)):.1%}" if errors[1:] else NOTHING


def _coverage(trials: list[Trial]) -> str:
    return f"{fmean(trial.covered for trial in trials):.1%}" if any(t.ci95 for t in trials) else NOTHING


def _gradient_coverage(trials: list[Trial]) -> str:
    return _shown(fmean, [hit for trial in trials for hit in trial.gradient_covered], ".1%")


def _converged(trials: list[Trial]) -> str:
    return f"{fmean(trial.converged for trial in trials):.1%}"


def _worst_rms_error(trials: list[Trial]) -> str:
    groups = _grouped(_answered(trials), "problem").values()
    worst = max(groups, key=lambda group: _rms([trial.error for trial in group]), default=None)
    return f"{_rms_error(worst)} ({worst[0].problem})" if worst else NOTHING


def _worst_coverage(trials: list[Trial]) -> str:
    groups = [group for group in _grouped(trials, "problem").values() if any(t.ci95 for t in group)]
    worst = min(groups, key=lambda group: fmean(trial.covered for trial in group), default=None)
    return f"{_coverage(worst)} ({worst[0].problem})" if worst else NOTHING


def _worst_converged(trials: list[Trial]) -> str:
    worst = max((trial for trial in trials if trial.converged), key=lambda trial: trial.factor, default=None)
    return f"{worst.factor:,.2f} ({worst.problem}, seed {worst.seed})" if worst else NOTHING


def _in_low_dimension(statistic: Callable[[list], float], name: str, style: str) -> Figure:
    """A statistic over the problems, of each one's median."""

    def figure(trials: list[Trial]) -> str:
        groups = _grouped([t for t in _answered(trials) if t.dimension <= LOW_DIMENSION], "problem").values()
        return _shown(statistic, [median(getattr(t, name) for t in group) for group in groups], style)

    return figure


def _largest_cpu(trials: list[Trial]) -> str:
    slowest = max(trials, key=lambda trial: trial.cpu)
    return f"{slowest.cpu:.2f} ({slowest.problem})"


def _truss_elasticities(trials: list[Trial]) -> str:
    return _shown(_rms, [e for t in trials if t.problem == "roof_truss" for e in t.elasticity_errors], ".1%")


_COLUMNS: dict[str, Figure] = {
    "Answers": _answers,
    "Calls": _median_of("calls", ",.0f"),
    "Rounds": _median_of("rounds", ",.0f"),
    "Rms error": _rms_error,
    "C.o.v.": _median_of("cov", ".1%"),
    "Bias": _bias,
    "Coverage": _coverage,
    "Of gradients": _gradient_coverage,
    "Converged": _converged,
    "CPU s": _median_of("cpu", ".2f"),
}

_LOW = f"up to {LOW_DIMENSION} dimensions"
_SUMMARY: dict[str, Figure] = {
    "Problems answered": _problems_answered,
    "Trials answered": _answers,
    "Converged": _converged,
    "Rms error": _rms_error,
    "Rms error, worst problem": _worst_rms_error,
    "Coverage": _coverage,
    "Coverage, worst problem": _worst_coverage,
    "Coverage of gradients": _gradient_coverage,
    "Worst converged result, as a factor": _worst_converged,
    f"Calls, geometric mean of medians {_LOW}": _in_low_dimension(geometric_mean, "calls", ",.1f"),
    f"Rounds, median problem {_LOW}": _in_low_dimension(median, "rounds", ",g"),
    f"CPU s, median problem {_LOW}": _in_low_dimension(median, "cpu", ".2f"),
    "CPU s, slowest trial": _largest_cpu,
    "Peak memory, MB": lambda trials: f"{max(trial.megabytes for trial in trials):,.0f}",
    "Rms error of roof_truss's mean elasticities": _truss_elasticities,
}
