"""A model is a declaration of the labels that each of its five quantities varies by."""

from collections.abc import Iterable, Sequence

from tagging.errors import InputError
from tagging.parameters import Choice, Flag, ListOf, MappingOf, Record, Rule, Values

LABELS = ["species", "period", "location"]

#: The labels of each quantity. With no amplitude and phase, F is constant.
Declaration = dict[str, Sequence[str]]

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
_PARTS: dict[str, Rule] = dict.fromkeys([*_FULL, *_SYMBOLS], ListOf(Choice(*LABELS), at_least=0))
_PARTS["seasonal"] = Flag()
#: The rule of a user's own models.
CHANGES = MappingOf(Record(_PARTS, optional=tuple(_PARTS)))
_MOST_MODELS = 30


def declare(models: Iterable[str] = MODELS, extra: Values | None = None) -> dict[str, Declaration]:
    """The chosen built-in models, and a user's own, each given as its changes to model A."""
    chosen = {name: MODELS[name] for name in models}
    for name, given in CHANGES.check("extra_models", extra or {}).items():
        if name in (*MODELS, "average", "within place"):
            raise InputError(f"extra_models: the name '{name}' is taken; choose another.")
        place = f"extra_models, model '{name}'"
        seasonal = given.pop("seasonal", True)
        changes: Declaration = {}
        for key, labels in given.items():
            quantity = _SYMBOLS.get(key, key)
            if quantity in changes:
                raise InputError(f"{place}: {quantity} is given twice.")
            changes[quantity] = [label for label in LABELS if label in labels]
        chosen[name] = declaration = _FULL | changes
        if not seasonal:
            if changes.keys() & {"amplitude", "phase"}:
                raise InputError(
                    f"{place}: a model that is not seasonal has no amplitude or phase."
                )
            del declaration["amplitude"], declaration["phase"]
    if not 1 <= len(chosen) <= _MOST_MODELS:
        raise InputError(
            f"models and extra_models name {len(chosen)} models; give 1 to {_MOST_MODELS}."
        )
    return chosen
