"""Names that programs may import from here. Their home is `linksim.kernels.primitives`."""

from linksim.kernels.primitives.cpu_arrays import VectorArray, vectors  # noqa: F401
from linksim.kernels.primitives.vectors import COMPLEX, REAL, SHORT, WORD, Vector, VectorType  # noqa: F401
