import pytest

from benchmarks.accuracy import main
from benchmarks.catalogue import PROBLEMS
from benchmarks.tables import report
from benchmarks.trials import Trial, load

TRUSS = ["--problems", "roof_truss", "--methods", "monte_carlo"]


def summary_of(text):
    rows = [line.strip("| ").split(" | ") for line in text.split("\n\n")[1].splitlines()]
    return dict(rows)


def test_a_sweep_run_in_parts_prints_again_from_its_files(tmp_path, capsys):
    first, second = tmp_path / "first.jsonl", tmp_path / "second.jsonl"
    main([*TRUSS, "--seeds", "2", "--save", str(first)])
    capsys.readouterr()
    main([*TRUSS, "--seeds", "2", "--first-seed", "1", "--load", str(first), "--save", str(second)])
    printed = capsys.readouterr().out

    main(["--load", str(first), str(second)])

    assert capsys.readouterr().out == printed
    trial = load([second])[-1]
    result = PROBLEMS["roof_truss"].solve_black_box(method="monte_carlo", target_cov=0.05, seed=2)
    assert (trial.pf, trial.calls, len(trial.elasticity_errors)) == (result.pf, result.calls, 6)
    assert "| roof_truss | monte_carlo | 3 of 3 |" in printed


def test_the_summary_agrees_with_arithmetic():
    def trial(problem, dimension, calls, **found):
        return Trial(
            "m", problem, dimension, truth=0.1, seed=0, cpu=1, megabytes=1, calls=calls, rounds=1, **found
        )

    summary = summary_of(
        report(
            [
                trial("high", 2, 10, pf=0.11, ci95=(0.09, 0.13), converged=True),
                trial("low", 10, 1000, pf=0.05, ci95=(0.04, 0.06), converged=True),
                trial("wide", 11, 5, pf=0.17, ci95=(0.05, 0.3)),
                trial("late", 2, 1, failure="out of time"),
            ]
        )
    )

    assert summary["Trials answered"] == "3 of 4 (1 out of time)"
    assert summary["Rms error"] == "50.0%"
    assert summary["Rms error, worst problem"] == "70.0% (wide)"
    assert summary["Coverage"] == "50.0%"
    assert summary["Worst converged result, as a factor"] == "2.00 (low, seed 0)"
    assert summary["Calls, geometric mean of medians up to 10 dimensions"] == "100.0"


@pytest.mark.parametrize(
    ("words", "named"), [(["subsett"], "subsett"), (["--dimensions", "7", "9"], "range")]
)
def test_a_mistake_is_named_before_anything_runs(words, named, capsys):
    with pytest.raises(SystemExit):
        main([*TRUSS, *words])
    error = capsys.readouterr().err
    assert named in error
    assert "Ran " not in error
