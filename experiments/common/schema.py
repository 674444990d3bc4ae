"""The types that every section of the configuration is made of."""

import difflib
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def as_null(value: Any) -> Any:
    """Read ``null`` in a nested ``--config`` value, which Snakemake leaves as text."""
    return None if value == "null" else value


def as_file(entry: Any) -> Any:
    """Read a bare text as the name of a file."""
    return {"file": entry} if isinstance(entry, str) else entry


Whole = Annotated[int, BeforeValidator(_not_boolean), Field(ge=0)]
Count = Annotated[Whole, Field(ge=1)]
Real = Annotated[float, BeforeValidator(_not_boolean), Field(ge=0, allow_inf_nan=False)]
Positive = Annotated[Real, Field(gt=0)]
Size = Annotated[Whole, Field(ge=2)]
Sizes = Annotated[list[Size], AfterValidator(lambda sizes: sorted(set(sizes)))]
Seconds = Annotated[Positive | None, BeforeValidator(as_null)]
Text = Annotated[str, Field(min_length=1)]


class Section(BaseModel):
    """A part of the configuration."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _suggest_key(cls, values: Any) -> Any:
        known = list(cls.model_fields)
        for key in values if isinstance(values, Mapping) else ():
            if key not in known:
                close = difflib.get_close_matches(str(key), known, n=1)
                hint = f"did you mean {close[0]!r}?" if close else f"known: {', '.join(known)}"
                raise ValueError(f"unknown key {key!r}; {hint}")
        return values
