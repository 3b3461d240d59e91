"""The public function, which can take the paper's matrices of mistaken species."""

from tagging.io.dataset import Dataset
from tagging.methods.brownie_petersen.call import fit
from tagging.methods.brownie_petersen.data import completed
from tagging.methods.brownie_petersen.options import Options
from tagging.methods.options import method
from tagging.methods.result import Result
from tagging.papers.brownie_petersen import printed


@method(Options, ["brownie-petersen"], prepare=completed)
def fit_brownie_petersen(data: Dataset, options: Options) -> Result:
    """Natural mortality at age, from tag returns, reporting rates and catch at age.

    ``data`` holds five tables: releases, recoveries, catch, selectivity and reporting. The
    preferred ``M`` is indexed by the age at which its band begins. Model ``main`` is the unadjusted
    fit, and ``sensitivity=[]`` saves the time of its refits. ``"published"``, as a matrix of
    mistaken species, is that of Bousquet et al. for YFT, BET and SKJ.

    >>> import tagging
    >>> from tagging.resources import DATA
    >>> tables = DATA / "examples" / "brownie-petersen-simulated"
    >>> fit = tagging.fit_brownie_petersen(
    ...     tables, mortality_ages=[0, 2], sensitivity=[], quick=True
    ... )
    >>> fit.estimate("M", index=0).estimate > fit.estimate("M", index=2).estimate
    True
    """
    return fit(data, printed.filled_in(options))
