"""Settings for both the tests and the package's doctests."""

import os
from importlib.util import find_spec

os.environ["MPLBACKEND"] = "Agg"

_NEEDS = {"flint": "symreplan/certificates", "matplotlib": "symreplan/report/plots"}
collect_ignore = [folder for module, folder in _NEEDS.items() if not find_spec(module)]
