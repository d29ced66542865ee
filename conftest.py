"""Settings for both the tests and the package's doctests."""

import os
from importlib.util import find_spec

os.environ["MPLBACKEND"] = "Agg"

collect_ignore = [] if find_spec("matplotlib") else ["symreplan/report/plots"]
