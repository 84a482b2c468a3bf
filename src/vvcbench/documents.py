"""Validation of YAML and JSON documents against typed models, with errors a user can act on."""

from __future__ import annotations

import typing
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ConfigDict, ValidationError

from vvcbench.errors import InputError, suggest
from vvcbench.files import read_text

Model = TypeVar("Model", bound=BaseModel)
Location = tuple[int | str, ...]


class Strict(BaseModel):
    """An immutable model that refuses unknown keys and non-finite numbers."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class _UniqueKeyLoader(yaml.SafeLoader):
    """PyYAML keeps the last of two equal keys, which would drop a list of devices silently."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"'{key.value}' appears twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def read_yaml(path: Path) -> Any:
    try:
        return yaml.load(read_text(path), _UniqueKeyLoader)
    except yaml.MarkedYAMLError as error:
        place = f"line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError.at(path, place, f"invalid YAML: {error.problem}") from None
    except yaml.YAMLError as error:
        raise InputError.at(path, "", f"invalid YAML: {error}") from None


def validate(model: type[Model], data: Any, file: Path | str) -> Model:
    """Build `model` from `data`, or raise the one error that best explains why not."""
    if not isinstance(data, dict):
        raise InputError.at(file, "", "expected keys and values at the top level")
    try:
        return model.model_validate(data)
    except ValidationError as error:
        # A misspelt key is also a missing one; the misspelling is the cause.
        first = min(error.errors(), key=lambda item: item["type"] != "extra_forbidden")
    location = first["loc"]
    if first["type"] == "extra_forbidden":
        cause = "unknown key; " + suggest(str(location[-1]), _keys_at(model, location[:-1]))
    elif first["type"] == "missing":
        cause = "is missing"
    else:
        cause = first["msg"].removeprefix("Value error, ")
        if isinstance(first["input"], str | int | float | None):
            cause += f" (got {first['input']!r})"
    raise InputError.at(file, _place(location), cause)


def _place(location: Location) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")


def _keys_at(model: type[BaseModel], location: Location) -> list[str]:
    for part in location:
        if isinstance(part, str) and part in model.model_fields:
            model = _nested_model(model.model_fields[part].annotation) or model
    return list(model.model_fields)


def _nested_model(annotation: Any) -> type[BaseModel] | None:
    if typing.get_origin(annotation) is None:
        return annotation if isinstance(annotation, type) and issubclass(annotation, BaseModel) else None
    return next(filter(None, map(_nested_model, typing.get_args(annotation))), None)
