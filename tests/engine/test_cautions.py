"""What every method's result must say."""

import pytest

from pfail_engine.analysis import analyse
from pfail_engine.runs import Runs
from pfail_schemas.errors import StudyFailed
from pfail_schemas.methods import Method
from pfail_schemas.models import Binding, CommandModel
from tests.engine.studies import codes, parse, solve

METHODS = [each.model_fields["name"].default for each in Method.__origin__.__args__]


@pytest.mark.parametrize("policy", ["failure", "safe", "bounds"])
@pytest.mark.parametrize("method", METHODS)
def test_a_model_that_never_gives_a_value_is_given_up(method, policy):
    calls = []

    def model(U1, U2):
        calls.append(U1)
        return {"g": U1}

    try:
        result = solve("gg", model=model, method=method, on_error=policy)
    except StudyFailed as error:
        said = str(error)
    else:
        assert (result.converged, codes(result)) == (False, ["all_runs_failed"])
        said = result.warnings[0].message
    assert "no output `gg`" in said
    assert len(calls) <= (1000 if method == "subset" else 300)


def test_a_reversed_sign_is_queried():
    assert codes(solve("U1 - 2", method="monte_carlo")) == ["mostly_failing"]
    assert not codes(solve("2 - U1", method="monte_carlo"))


@pytest.mark.parametrize("method", ["auto", "monte_carlo", "form"])
@pytest.mark.parametrize(
    ("spec", "warned", "converged"), [(".6f", False, True), (".1f", True, None), (".0f", True, False)]
)
def test_a_template_that_rounds_a_variable_is_told_of(method, spec, warned, converged):
    model = CommandModel(command="solver", binding=Binding(rounded=(("U1", spec),)))
    study = parse("1 - y", method=method, callable_model=True).model_copy(update={"model": model})
    result = analyse(study, lambda asked: Runs({"y": asked.inputs["U1"]})).result
    assert codes(result).count("rounded_input") == warned
    assert converged in (None, result.converged)
