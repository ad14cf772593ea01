"""Every equilibrium of a model, its stability and its bifurcations, over a grid of parameters.

>>> import bifsweep
>>> sweep = bifsweep.Sweep(
...     equations={"x": "x*(1 - x) - h"}, sweep={"h": bifsweep.linear(0, 0.4, 41)}
... )
>>> sweep.run().bifurcations["h"].to_pylist()
[0.0, 0.25]
"""

from ._core import VERSION as __version__
from ._errors import Error, InputError, StorageError, SweepWarning, TooLargeError
from ._figures import Figure, Report
from ._formulas import Family, Formulas
from ._point import Equilibrium, Point
from ._result import Result
from ._sections import Range, linear, log
from ._sensitivity import Sensitivity
from ._series import Series
from ._sweep import Sweep, example, examples, open

__all__ = [
    "Equilibrium",
    "Error",
    "Family",
    "Figure",
    "Formulas",
    "InputError",
    "Point",
    "Range",
    "Report",
    "Result",
    "Sensitivity",
    "Series",
    "StorageError",
    "Sweep",
    "SweepWarning",
    "TooLargeError",
    "__version__",
    "example",
    "examples",
    "linear",
    "log",
    "open",
]
