"""Schemathesis sends each route valid and invalid requests, and holds every answer to the document."""

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from pfail_api.app import create_app
from tests.api.serving import bearer, issue

schemathesis.serializer.alias("application/zip", "application/octet-stream")
SCHEMA = schemathesis.openapi.from_dict(create_app(None, "").openapi())
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]
EXAMPLES = 12
# A resume that is accepted leaves the study queued, and its event stream would then never end.
OPERATIONS = sorted(
    (each.ok() for each in SCHEMA.get_all_operations()), key=lambda each: "resume" in each.path
)


@pytest.mark.parametrize("operation", OPERATIONS, ids=lambda operation: operation.label)
def test_no_request_gets_a_server_error_or_an_undocumented_answer(furnished, operation):
    headers = bearer(issue(furnished.store, "ours", "admin").token)
    cases = st.one_of(operation.as_strategy(generation_mode=mode) for mode in GenerationMode)

    @given(case=cases, real=st.booleans())
    @settings(
        max_examples=EXAMPLES,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    def send(case, real):
        if real and (known := furnished.parameters(operation.path)):
            case.path_parameters = known
            if any(each.name == "wait" for each in operation.query):
                case.query = {"wait": 0}  # No coordinator is there to answer.
        case.call_and_validate(base_url=str(furnished.http.base_url), headers=headers, checks=CHECKS)

    send()
