"""Tag-recapture analysis. Each model is one call, which takes your tags and gives a ``Result``."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from tagging import _released
from tagging.errors import InputError, RunError

if TYPE_CHECKING:
    from tagging.inference.diagnostics import convergence
    from tagging.inference.elicit import elicit_prior
    from tagging.inference.quadrature import integrate_posterior
    from tagging.inference.scoring import CountModel
    from tagging.inference.selection import pearson
    from tagging.inference.sir import sample_likelihood
    from tagging.inference.walkers import Walkers
    from tagging.io.reading import read
    from tagging.methods.abundance.call import fit_abundance
    from tagging.methods.attrition.call import fit_attrition
    from tagging.methods.brownie_petersen.arrays import cohort_arrays
    from tagging.methods.design.call import plan_study
    from tagging.methods.growth.call import fit_growth
    from tagging.methods.mixing.call import fit_mixing
    from tagging.methods.multispecies.call import fit_multispecies
    from tagging.methods.programme.call import fit_programme
    from tagging.methods.release_effects.call import fit_release_effects
    from tagging.methods.reporting.call import fit_reporting
    from tagging.methods.result import Result
    from tagging.methods.returns.call import fit_returns
    from tagging.methods.returns.compare import compare_fits
    from tagging.methods.sintag.call import monthly_model
    from tagging.methods.tag_return.call import fit_tag_return
    from tagging.models.returns import return_probabilities
    from tagging.models.sintag import remove_recaptures
    from tagging.papers.brownie_petersen.call import fit_brownie_petersen
    from tagging.papers.shedding.call import fit_shedding
    from tagging.papers.sintag.call import project_survivors
    from tagging.text import plain
    from tagging.workflow.analysis import open_chapter
    from tagging.workflow.runner import run

__version__ = "0.4.0"

# The matrices here are small. BLAS threads gain nothing on them, and when runs share the cores
# their spinning slows an optimiser several times. It takes effect if NumPy is not yet loaded.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
_released.install()

# Imported on first use, so that `import tagging` does not load pandas and matplotlib.
_HOMES = {
    "read": "io.reading",
    "Result": "methods.result",
    "fit_abundance": "methods.abundance.call",
    "fit_attrition": "methods.attrition.call",
    "fit_brownie_petersen": "papers.brownie_petersen.call",
    "cohort_arrays": "methods.brownie_petersen.arrays",
    "Walkers": "inference.walkers",
    "convergence": "inference.diagnostics",
    "fit_growth": "methods.growth.call",
    "fit_mixing": "methods.mixing.call",
    "fit_multispecies": "methods.multispecies.call",
    "fit_programme": "methods.programme.call",
    "fit_release_effects": "methods.release_effects.call",
    "fit_reporting": "methods.reporting.call",
    "fit_returns": "methods.returns.call",
    "compare_fits": "methods.returns.compare",
    "return_probabilities": "models.returns",
    "fit_shedding": "papers.shedding.call",
    "fit_tag_return": "methods.tag_return.call",
    "plan_study": "methods.design.call",
    "project_survivors": "papers.sintag.call",
    "elicit_prior": "inference.elicit",
    "integrate_posterior": "inference.quadrature",
    "monthly_model": "methods.sintag.call",
    "remove_recaptures": "models.sintag",
    "CountModel": "inference.scoring",
    "pearson": "inference.selection",
    "sample_likelihood": "inference.sir",
    "run": "workflow.runner",
    "open_chapter": "workflow.analysis",
    "plain": "text",
}
__all__ = ["InputError", "RunError", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'tagging' has no attribute '{name}'")
    return getattr(import_module(f"tagging.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
