"""The body of every error (RFC 9457)."""

from pydantic import Field

from rnq_service.schemas.base import ResponseModel


class FieldError(ResponseModel):
    """One thing wrong with the input."""

    pointer: str
    """A JSON pointer into the body, such as `/stages/1/lead_time` (lists count from 0). For a
    parameter it is `/query/NAME`, `/path/NAME` or `/header/NAME`."""
    detail: str
    """What is wrong, and how to mend it."""


class Problem(ResponseModel):
    """An error."""

    title: str
    """The name of the HTTP status."""
    status: int
    """The HTTP status."""
    code: str
    """A stable name, for programs, such as `invalid_input` or `too_large`."""
    detail: str
    """What went wrong, for people."""
    errors: list[FieldError] = Field(default_factory=list)
    """For invalid input, the fields at fault."""
