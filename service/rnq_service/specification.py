"""The OpenAPI document: FastAPI's, completed with what the routes' guards add."""

from typing import Any

from rnq_service.schemas.problem import Problem


def complete(document: dict[str, Any]) -> dict[str, Any]:
    components = document.setdefault("components", {})
    problem = Problem.model_json_schema(ref_template="#/components/schemas/{model}")
    schemas = {**components.get("schemas", {}), **problem.pop("$defs"), "Problem": problem}
    components["schemas"] = dict(sorted(schemas.items()))
    components["securitySchemes"] = {
        "api_key": {
            "type": "http",
            "scheme": "bearer",
            "description": "Needed only if the service was started with `RNQ_API_KEY`.",
        }
    }
    return document
