"""What all schemas share. They check shapes and types; the engine checks values."""

from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Strict


class RequestModel(BaseModel):
    """Unknown fields are refused."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)


class ResponseModel(BaseModel):
    """Open to new fields, so that adding one breaks no generated client."""

    model_config = ConfigDict(from_attributes=True, use_attribute_docstrings=True)


def _as_int(value: object) -> object:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, int) and abs(value) >= 2**63:
        raise ValueError("Give a whole number of at most 18 digits.")
    return value


Number = Annotated[float, Strict()]
"""A JSON number, never `true` or `"5"`."""

Whole = Annotated[int, Strict(), BeforeValidator(_as_int)]
"""A whole JSON number, written as 13 or 13.0."""
