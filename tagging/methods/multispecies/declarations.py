"""A model is a declaration of the labels that each of its five quantities varies by."""

from collections.abc import Mapping, Sequence
from typing import Any

from tagging.errors import InputError, nearest

LABELS = ("species", "period", "location")

#: The labels of each quantity. With no amplitude and phase, F is constant.
Declaration = dict[str, tuple[str, ...]]

_FULL: Declaration = {
    "initial_loss": LABELS,
    "attrition": ("species",),
    "fishing_mortality": ("species", "period"),
    "amplitude": LABELS,
    "phase": LABELS,
}
QUANTITIES = tuple(_FULL)
MODELS = {
    "A": _FULL,
    "B": {**_FULL, "amplitude": ("species", "location"), "phase": ("species", "location")},
    "C": {**_FULL, "attrition": ()},
    "D": {**_FULL, "fishing_mortality": ("period",)},
    "E": {**_FULL, "initial_loss": ("species",)},
    "F": {**_FULL, "initial_loss": ("period", "location")},
}

_SYMBOLS = dict(zip(("alpha", "A", "F", "k", "phi"), _FULL, strict=True))
_MOST_MODELS = 30


def declare(
    models: Sequence[str], extra: Mapping[str, Any] | None = None
) -> dict[str, Declaration]:
    """The chosen built-in models, and a user's own, each given as its changes to model A."""
    chosen = {name: MODELS[name] for name in models}
    for name, changes in (extra or {}).items():
        if name in (*MODELS, "average", "within place"):
            raise InputError(f"extra_models: the name '{name}' is taken; choose another.")
        chosen[str(name)] = _changed(f"extra_models, model '{name}'", changes)
    if not 1 <= len(chosen) <= _MOST_MODELS:
        raise InputError(
            f"models and extra_models name {len(chosen)} models; give 1 to {_MOST_MODELS}."
        )
    return chosen


def _changed(place: str, changes: Mapping[str, Any]) -> Declaration:
    declaration = dict(_FULL)
    keys = [_SYMBOLS.get(key, key) for key in map(str, changes)]
    for key, labels in zip(keys, changes.values(), strict=True):
        if keys.count(key) > 1:
            raise InputError(f"{place}: {key} is given twice.")
        if key == "seasonal":
            if not isinstance(labels, bool):
                raise InputError(f"{place}: seasonal must be true or false, not {labels!r}.")
        elif key in _FULL:
            declaration[key] = _labels(f"{place}, {key}", labels)
        else:
            advice = nearest(key, [*_FULL, "seasonal"])
            raise InputError(f"{place}: '{key}' is not part of the model. {advice}")
    if not changes.get("seasonal", True):
        if {"amplitude", "phase"} & set(keys):
            raise InputError(f"{place}: a model that is not seasonal has no amplitude or phase.")
        del declaration["amplitude"], declaration["phase"]
    return declaration


def _labels(place: str, labels: Any) -> tuple[str, ...]:
    listed = labels if isinstance(labels, list | tuple) else [labels]
    for label in listed:
        if label not in LABELS:
            raise InputError(
                f"{place}: cannot vary by '{label}'. {nearest(label, LABELS)} "
                "An empty list, [], means one value for all."
            )
    return tuple(label for label in LABELS if label in listed)
