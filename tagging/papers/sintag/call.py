"""The public function, with the paper's values as the defaults for its three species."""

from tagging.io.dataset import Dataset
from tagging.methods.options import method
from tagging.methods.result import Result
from tagging.methods.sintag.assumptions import Settings
from tagging.methods.sintag.call import project
from tagging.methods.sintag.data import ACCEPT, NEED
from tagging.methods.sintag.options import Options
from tagging.papers.sintag.constants import BUILT_IN


@method(Options, ACCEPT, NEED)
def project_survivors(data: Dataset, options: Options) -> Result:
    """How many tagged fish are still alive in each month, and how long they are (SINTAG).

    ``data`` is a table of fish with release dates and lengths, a Stock Synthesis data file or a
    MULTIFAN-CL tag file.

    >>> import pandas as pd, tagging
    >>> fish = pd.DataFrame({"release_date": ["2020-06-15"], "release_length": 40, "count": 1000})
    >>> fit = tagging.project_survivors(
    ...     fish.assign(recapture_date=None), natural_mortality=0.3, end_month="2022-06"
    ... )
    >>> round(fit.estimate("alive", index="2022-06").estimate)
    549
    """
    return project(data, Settings(options, BUILT_IN))
