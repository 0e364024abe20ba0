"""Run methods over problems and seeds, and print their cost and error against the known answers.

  python -m benchmarks.accuracy --methods auto rivals --processes 2
  python -m benchmarks.accuracy --problems further --dimensions 1 10 --save first.jsonl
  python -m benchmarks.accuracy --load first.jsonl second.jsonl

Calls, rounds, c.o.v. and CPU time are medians over the seeds. Errors are over the trials that gave an answer.
"""

import argparse
import json
import math
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path

from benchmarks.catalogue import PROBLEMS
from benchmarks.further import FURTHER
from benchmarks.rivals import RIVALS, is_installed
from benchmarks.tables import report
from benchmarks.trials import ALL_PROBLEMS, Setup, Trial, load, run_trial, save
from pfail_schemas.errors import StudyError

SETS = {"standard": PROBLEMS, "further": FURTHER}


def command_line() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add(
        "--methods",
        nargs="+",
        help=f"ours (default: auto), {', '.join(RIVALS)}, or 'rivals': all those installed",
    )
    add("--options", type=json.loads, default={}, help="our methods' options, as JSON")
    add(
        "--problems",
        nargs="+",
        default=["standard"],
        choices=[*SETS, *ALL_PROBLEMS],
        metavar="NAME",
        help="names, or the sets 'standard' (default) and 'further'",
    )
    add("--dimensions", nargs=2, type=int, default=(1, math.inf), metavar=("LEAST", "MOST"))
    add("--seeds", type=int, default=20, help="how many (default: %(default)s)")
    add("--first-seed", type=int, default=0)
    add("--target-cov", type=float, default=Setup.target_cov)
    add("--max-calls", type=int, help="our methods' budget")
    add("--formula", action="store_true", help="show our methods the formula, where there is one")
    add(
        "--time-limit",
        type=float,
        default=Setup.time_limit,
        help="CPU seconds for a rival's trial (default: %(default)s)",
    )
    add("--processes", type=int, default=1)
    add("--save", type=Path, metavar="FILE", help="append each trial to this file as it ends")
    add(
        "--load",
        type=Path,
        nargs="+",
        default=[],
        metavar="FILE",
        help="print saved trials too; with no --methods, run nothing",
    )
    return parser


def chosen_problems(arguments: argparse.Namespace) -> list[str]:
    least, most = arguments.dimensions
    names = dict.fromkeys(name for word in arguments.problems for name in SETS.get(word, [word]))
    return [name for name in names if least <= ALL_PROBLEMS[name].dimension <= most]


def chosen_setups(arguments: argparse.Namespace) -> list[Setup]:
    words = arguments.methods or ([] if arguments.load else ["auto"])
    installed = [name for name in RIVALS if is_installed(name)]
    if "rivals" in words and (absent := [name for name in RIVALS if name not in installed]):
        print(f"Not installed, so left out: {', '.join(absent)}", file=sys.stderr)
    methods = dict.fromkeys(name for word in words for name in (installed if word == "rivals" else [word]))
    settings = {
        key: getattr(arguments, key)
        for key in ("target_cov", "options", "max_calls", "formula", "time_limit")
    }
    return [Setup(method, **settings) for method in methods]


def check(setup: Setup, problem: str) -> None:
    """So that a mistake in the last method shows before the first has run."""
    if not setup.is_rival:
        ALL_PROBLEMS[problem].black_box(**setup.overrides)
    elif not is_installed(setup.method):
        raise ValueError(
            f"{setup.method} needs `pip install -e '.[benchmarks]'`, and Pystra needs Python 3.12 or later"
        )


def sweep(setup: Setup, problems: list[str], seeds: range, processes: int) -> Iterator[Trial]:
    # Each method has new processes, so that the peak of their memory is its own.
    with ProcessPoolExecutor(processes) as pool:
        yield from pool.map(partial(run_trial, setup), *zip(*product(problems, seeds), strict=True))


def main(words: list[str] | None = None) -> None:
    parser = command_line()
    arguments = parser.parse_args(words)
    problems, setups = chosen_problems(arguments), chosen_setups(arguments)
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    if not problems:
        parser.error("none of these problems is in the range of --dimensions")
    if min(arguments.seeds, arguments.processes) < 1:
        parser.error("--seeds and --processes must be at least 1")
    try:
        for setup in setups:
            check(setup, problems[0])
        trials = load(arguments.load)
        if arguments.save:
            arguments.save.touch()
    except (StudyError, ValueError, OSError) as error:
        parser.error(str(error))
    for setup in setups:
        for trial in sweep(setup, problems, seeds, arguments.processes):
            trials.append(trial)
            if arguments.save:
                save(trial, arguments.save)
            if trial.seed == seeds[-1]:
                print(f"Ran {trial.method} on {trial.problem}", file=sys.stderr)
    print(report(trials))


if __name__ == "__main__":
    main()
