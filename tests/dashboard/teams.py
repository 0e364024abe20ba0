"""A team of a test's own on the shared server, so that its lists hold only what the test put there."""

import secrets

import httpx

from tests.api.serving import bearer

MARKUP = '<img src=x onerror="alert(1)"><b>bold</b>'

SOLVER = """
import pathlib, time

def run(x):
    if x > {breaks_above}:
        print({markup!r})
        raise RuntimeError({markup!r})
    while x > {held_above} and not pathlib.Path({gate!r}).exists():
        time.sleep(0.02)
    return {{"y": x}}
"""


def new_token(server, role, name="engineer", team=None):
    with httpx.Client(
        base_url=f"{server.url}/api/v1", headers=bearer(server.token), trust_env=False, timeout=60
    ) as http:
        if team is None:
            team = http.post("/teams", json={"name": f"team-{secrets.token_hex(4)}"}).json()["name"]
        return http.post("/tokens", json={"team": team, "name": name, "role": role}).json()


def solver_source(gate, *, breaks_above=99, held_above=99):
    """A model whose runs beyond `held_above` last until the file `gate` exists."""
    return SOLVER.format(gate=str(gate), markup=MARKUP, breaks_above=breaks_above, held_above=held_above)


def solver_study(folder, name, **behaviour):
    (folder / "solver.py").write_text(solver_source(folder / "gate", **behaviour))
    (folder / "study.yaml").write_text(
        f"name: '{name}'\n"
        "variables: {x: {dist: normal, mean: 0, std: 1}}\n"
        "model: {python: 'solver.py:run'}\n"
        "limit_state: 0.5 - y\n"
        "method: monte_carlo\n"
        "target_cov: 0.2\n"
        "max_calls: 200\n"
    )
    return folder / "study.yaml"
