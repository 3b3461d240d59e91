"""What the folder of a programme run gives an export."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.inference.intervals import quantile
from tagging.methods import earlier
from tagging.methods.by_species import UNNAMED, code
from tagging.methods.export.options import Options
from tagging.parameters import Values
from tagging.text import joined, read_csv


def offer(folder: Path, stated: Values) -> dict[str, Any]:
    """The options that the user has not ``stated``, each with its SD where the run has one."""
    if not (folder / "summary.json").is_file():
        raise InputError(f"Parameter programme: {folder} is not the folder of a run.")
    values = earlier.supplied({"programme": folder}, Options.rules())
    summary = json.loads((folder / "summary.json").read_bytes())
    supplies = summary["supplies"]
    if "reporting" in (own := supplies.get("reporting", {})) and own["reporting_sd"]:
        values.setdefault("reporting_sd", own["reporting_sd"])
    rows = _preferred(folder)
    sd = (pd.to_numeric(rows.upper) - pd.to_numeric(rows.lower)) / (2 * quantile())
    for name, parameter in (("initial_retention_sd", "alpha"), ("shedding_rate_sd", "lambda")):
        if len(sds := sd[(rows.parameter == parameter) & np.isfinite(sd)]):
            values.setdefault(name, sds.iloc[0] if rows.index.nunique() == 1 else sds.to_dict())
    # With rates by fleet, the overall rate is not that of the other fleets; one that is set wins.
    unused = list(stated)
    if "reporting" in stated:
        unused.append("fleet_reporting")
    elif "fleet_reporting" in values:
        unused.append("reporting")
    values = {name: x for name, x in values.items() if name.removesuffix("_sd") not in unused}
    if "growth" in values:
        about = supplies.get("growth", {}).get("about", {})
        doubts = summary.get("doubts", {}).get("growth", [])
        values[earlier.EARLIER] = {"growth": dict(about, values=values.copy(), doubts=doubts)}
    return values


def doubts(folder: Path, species: str, gave_z: bool) -> Iterator[str]:
    """Warnings on the run's use for a species, whose releases it may have carried back."""
    rows = _preferred(folder)
    held = [name for name in rows.index.unique() if name != UNNAMED]
    if held and code(species) not in map(code, [UNNAMED, *held]):
        yield f"The programme run is of {joined(held)}, not of {species}."
    status = rows.status[rows.parameter == "Z"].to_dict().get(species, "ok")
    if gave_z and status != "ok":
        yield (
            f"{species}: the programme run flags the Z that carries releases back as "
            f"{status.replace('-', ' ')}. Give total_mortality to use the model's own."
        )


def _preferred(folder: Path) -> pd.DataFrame:
    """The preferred estimates that have no index, by species."""
    file = folder / "estimates.csv"
    if not file.is_file():
        return pd.DataFrame(columns=["parameter", "status", "lower", "upper"])
    rows = read_csv(file).query("preferred == 'true' and `index` == '' and estimate != ''")
    return rows.set_index("group")
