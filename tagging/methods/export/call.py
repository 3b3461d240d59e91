"""From a table of fish and the user's settings to each species' files."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from tagging.errors import InputError
from tagging.io.formats.ss3 import read_model
from tagging.io.inputs import ReadOptions, read
from tagging.methods import earlier, fleets
from tagging.methods.by_species import names_species
from tagging.methods.checks import Check
from tagging.methods.export import mfcl, programme, rates, ss3
from tagging.methods.export.groups import Export
from tagging.methods.export.model import adopt
from tagging.methods.export.options import Options
from tagging.parameters import Values

_NEED = ("release_date", "release_length", ("recapture_date", "days_at_liberty"))


def export(path: Path, target: str, given: Values, model_path: Path | None) -> Export:
    """Group a table of fish for ``ss3`` or ``mfcl``."""
    stated = {name: value for name, value in given.items() if value is not None}
    values = dict(stated)
    if run := Options.rules()["programme"].check("programme", values.pop("programme", None)):
        run = Path(run).expanduser()
        values = programme.offer(run, stated) | values
    if target == "mfcl":
        values["growth"] = None
        if model_path:
            raise InputError("--model reads Stock Synthesis's files. For MULTIFAN-CL, use -p.")
    options = Options.of(values, "tagging export")
    data = read(path, "fish", _NEED, ReadOptions.of(vars(options)))
    model = read_model(model_path) if model_path else None
    if model:
        options = adopt(model, options, stated, data.tables["fish"])
    options, checks = earlier.with_species(options, data)
    options, of_fleets = _by_fleet(options, data.tables["fish"])
    if target == "ss3" and options.growth is None:
        raise InputError(f"Stock Synthesis takes ages, so give the parameter growth: {ss3.A_CURVE}")

    found = Export(data, options, stated, model)
    write = ss3.write if target == "ss3" else mfcl.write
    of_run: list[str] = []
    for species, fish in found.releases(options).groupby("species"):
        own = options.of_species(species, target)
        if written := write(found, species, fish, own):
            found.written[species] = written
            found.rates[species] = rates.table(own)
            found.warnings += [f"{species}: {text}" for text in written.doubts]
            if run:
                gave_z = target == "ss3" and own.total_mortality and "total_mortality" not in stated
                of_run += programme.doubts(run, species, gave_z)
    if not found.written:
        reasons = found.fish.fate.str.extract(": (.*)", expand=False).mode()
        why = f" The chief reason: {reasons[0]}." if len(reasons) else ""
        raise InputError(f"{data.name}: no fish can be exported.{why}")
    if options.growth and len(found.written) > 1 and not names_species("growth", options.growth):
        found.warnings.append(
            "One growth curve ages every species. Set species, or give growth as {species: curve}."
        )
    checks += [*of_fleets, *earlier.checks(options, found.written)]
    found.warnings += [check.detail for check in checks if not check.passed] + of_run
    return found


def _by_fleet(options: Options, fish: pd.DataFrame) -> tuple[Options, list[Check]]:
    """Give each fleet its own rate and SD in a reporting result."""
    option = "fleet_reporting" if options.fleet_reporting else "reporting"
    own, checks = fleets.reported(options, fleets.labels(fish[fish.recovered]), option)
    if own:
        options = replace(
            options,
            fleet_reporting={fleet: each["rate"] for fleet, each in own.items()},
            fleet_reporting_sd={fleet: each["logit_sd"] for fleet, each in own.items()},
        )
    return options, checks if option == "reporting" else []
