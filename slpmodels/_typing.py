"""Type aliases."""

from typing import Any

from numpy.typing import NDArray

# Everywhere in the package, time runs along an array's last axis.
Array = NDArray[Any]
