"""pydantic's errors as the engine's faults: a path into the JSON, and words for a planner."""

import json
from collections.abc import Collection, Iterator, Mapping
from difflib import get_close_matches
from types import UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError

import rnq

_Model = TypeVar("_Model", bound=BaseModel)

MAX_FAULTS = 50
"""Faults reported for one input."""

_WANTED = {
    "float_type": "a number",
    "float_parsing": "a number",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
    "string_type": "text in double quotes",
    "list_type": "a list in square brackets",
    "dict_type": "an object in braces",
    "model_type": "an object in braces",
    "model_attributes_type": "an object in braces",
    "literal_error": "{expected}",
    "enum": "{expected}",
    "greater_than": "a number above {gt:,}",
    "greater_than_equal": "a number of {ge:,} or more",
    "less_than": "a number below {lt:,}",
    "less_than_equal": "a number of at most {le:,}",
}
_LENGTHS = {
    "too_short": "Give at least {min_length:,} entry in this list.",
    "too_long": "Give at most {max_length:,} entries in this list.",
    "string_too_long": "Shorten this to {max_length:,} characters.",
}
_WHICH_HOLDING_COST = (
    "Say which kind of holding cost this is: local_holding_cost (the full cost of holding a unit "
    "here, the usual figure in accounts) or echelon_holding_cost (only what this stage adds)."
)


def parse(model: type[_Model], data: object) -> _Model:
    """Validate `data`, failing as the engine does, with `InvalidInputError`."""
    try:
        return model.model_validate(data)
    except ValidationError as invalid:
        errors = invalid.errors(include_url=False)[:MAX_FAULTS]
        raise rnq.InvalidInputError(*(fault(model, e["loc"], e) for e in errors)) from None


def fault(root: object, loc: tuple[str | int, ...], error: Mapping[str, Any]) -> rnq.Fault:
    """Reword the `error` that pydantic found at `loc` in a value of type `root`."""
    path, owner = _walk(root, loc)
    fields = owner.model_fields if owner else {}
    kind, context, name = error["type"], error.get("ctx", {}), str(path[-1]) if path else ""
    if kind == "extra_forbidden":
        if name == "holding_cost" and "local_holding_cost" in fields:
            return rnq.Fault(path, _WHICH_HOLDING_COST)
        if "system" in fields and name in ("demand", "stages", "backorder_cost"):
            return rnq.Fault(path, 'On this route the system goes inside "system": {…}.')
        return rnq.Fault(path, unknown("field", name, fields))
    if kind == "missing":
        meaning = fields[name].description if name in fields else None
        return rnq.Fault(path, f"Add {name or 'a JSON body'}. {meaning or ''}".strip())
    if kind in ("union_tag_invalid", "union_tag_not_found"):
        key = context["discriminator"].strip("'")
        tags = ", ".join(_tags(_branches(fields[name].annotation))) if name in fields else ""
        return rnq.Fault((*path, key), f"Give {key} as one of: {tags}.")
    if kind in _WANTED:
        wanted = _WANTED[kind].format(**context)
        return rnq.Fault(path, f"Give {wanted}, not {_shown(error['input'])}.")
    if kind in _LENGTHS:
        return rnq.Fault(path, _LENGTHS[kind].format(**context))
    if "Expected UploadFile" in error["msg"]:
        return rnq.Fault(path, f"Send a file here, not text. With curl: -F {name}=@your.csv")
    return rnq.Fault(path, error["msg"].removeprefix("Value error, ").rstrip(".") + ".")


def unknown(kind: str, name: str, known: Collection[str]) -> str:
    """Refuse a name, with the nearest known one or else all of them."""
    if close := get_close_matches(name[:100].lower(), known, n=1):
        return f"Unknown {kind}. Did you mean {close[0]}?"
    return f"Unknown {kind}. " + (f"Known here: {', '.join(known)}." if known else "Remove it.")


def _shown(value: object) -> str:
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    text = json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= 40 else text[:40] + "…"


def _walk(
    annotation: object, loc: tuple[str | int, ...]
) -> tuple[tuple[str | int, ...], type[BaseModel] | None]:
    """The JSON path, which is `loc` less its union tags, and the model that holds its last key."""
    path: list[str | int] = []
    owner = None
    for step in loc:
        branches = list(_branches(annotation))
        if len(branches) > 1 and step in (tags := _tags(branches)):
            annotation = tags[str(step)]
            continue
        path.append(step)
        owner = next((b for b in branches if _is_model(b)), None)
        if owner is not None:
            field = owner.model_fields.get(str(step))
            annotation = field.annotation if field else None
        else:
            annotation = next((get_args(b)[-1] for b in branches if get_args(b)), None)
    return tuple(path), owner


def _branches(annotation: Any) -> Iterator[Any]:
    origin = get_origin(annotation)
    if origin is Annotated:
        yield from _branches(get_args(annotation)[0])
    elif origin in (Union, UnionType):
        for member in get_args(annotation):
            yield from _branches(member)
    elif annotation is not type(None):
        yield annotation


def _tags(branches: Any) -> dict[str, type[BaseModel]]:
    return {
        tag: model
        for model in branches
        if _is_model(model) and "type" in model.model_fields
        for tag in get_args(model.model_fields["type"].annotation)
    }


def _is_model(annotation: object) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, BaseModel)
