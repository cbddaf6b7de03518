"""Builds records from mappings that may have more or fewer keys."""

from collections.abc import Mapping
from dataclasses import fields
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

_Record = TypeVar("_Record", bound="DataclassInstance")


def from_known_fields(record_type: type[_Record], values: Mapping[str, Any]) -> _Record:
    """Build a dataclass from stored values, ignoring those that it has no field for."""
    return record_type(**{it: values[it] for it in _field_names(record_type) if it in values})


@cache
def _field_names(record_type: "type[DataclassInstance]") -> list[str]:
    return [field.name for field in fields(record_type) if field.init]


def without_none(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
