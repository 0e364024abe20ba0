"""`pfail models`."""

import json
from pathlib import Path

from pfail._client import Client
from pfail.cli.output import plain, print_json, say, stdout, table
from pfail.cli.refusals import as_requests
from pfail_schemas.registry import RegisteredModel


def register_model(name: str, path: Path, description: str | None, as_json: bool) -> None:
    with Client() as client, as_requests():
        registered = client.register_model(name, path, description=description)
    say(f"Studies can now say model: {{use: {name}}}, or pin this version with {registered.reference}.")
    print(registered.model_dump_json(indent=2) if as_json else registered.reference)


def list_models(name: str | None, as_json: bool) -> None:
    with Client() as client:
        (print_json if as_json else _print_models)(list(client.models(name)))


def show_model(reference: str, as_json: bool) -> None:
    with Client() as client:
        registered = client.model(reference)
    if as_json:
        print(registered.model_dump_json(indent=2))
        return
    _print_models([registered])
    settings = registered.model.model_dump(mode="json", exclude_defaults=True)
    lines = (f"{key}: {json.dumps(value, ensure_ascii=False)}" for key, value in settings.items())
    stdout.print(plain("\n" + "\n".join(lines)), soft_wrap=True)


def _print_models(models: list[RegisteredModel]) -> None:
    if not models:
        say("Your team has no models. A maintainer adds one with `pfail models register`.")
        return
    made = table("model", "by", "registered", "description", words=4)
    for each in models:
        day = f"{each.created_at.astimezone():%Y-%m-%d}"
        made.add_row(each.reference, plain(each.owner), day, plain(each.description or "-"))
    stdout.print(made)
