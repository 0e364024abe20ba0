"""Where an output stands in what a solver writes."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from pfail_schemas.base import Record
from pfail_schemas.numbers import AS_WRITTEN
from pfail_schemas.paths import InsidePath

Take = Literal["first", "last", "min", "max", "max_abs", "all"]


class Reader(Record):
    """One of `regex`, `json`, `csv` and `column` finds numbers in a file, and `take` chooses among them."""

    model_config = Record.model_config | {"serialize_by_alias": True}

    file: Annotated[InsidePath | None, Field(description="The solver's standard output if absent.")] = None
    regex: Annotated[str | None, Field(description="Tried on each line. Its group is the number.")] = None
    json_path: Annotated[str | None, Field(alias="json", description="As in results.stress[0].")] = None
    csv: Annotated[str | None, Field(description="The heading of a column.")] = None
    column: Annotated[int, Field(ge=1, description="Of a table, counted from 1."), AS_WRITTEN] | None = None
    after: Annotated[str | None, Field(description="Start below the first line with this text.")] = None
    until: Annotated[
        str | None, Field(description="Pause at a line with this text, until the next `after`.")
    ] = None
    take: Annotated[Take | None, Field(description="By default the last; for json, all there is.")] = None

    @field_validator("regex")
    @classmethod
    def _has_one_group(cls, regex: str | None) -> str | None:
        try:
            groups = 1 if regex is None else re.compile(regex).groups
        except (re.error, OverflowError) as error:
            raise ValueError(f"This is no regular expression: {error}.") from None
        if groups != 1:
            raise ValueError(
                r"Put one group around the number, as in 'strain\s+(\S+)'. Write others as (?:...)."
            )
        return regex

    @model_validator(mode="after")
    def _has_one_way(self) -> Self:
        if sum(way is not None for way in (self.regex, self.json_path, self.csv, self.column)) != 1:
            raise ValueError("Give one of regex, json, csv and column, as in {file: out.txt, column: 2}.")
        return self
