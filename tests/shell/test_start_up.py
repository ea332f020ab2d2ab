import subprocess
import sys

DEFERRING = """
import sys
from grammarlang.start_up import defer_unused_imports
defer_unused_imports()
import numpy, scipy.ndimage, scipy.sparse
print("numpy.f2py.crackfortran" in sys.modules, numpy.polynomial.Polynomial([1, 2])(3))
"""


def test_what_scipy_only_touches_is_loaded_when_it_is_used():
    assert subprocess.check_output([sys.executable, "-c", DEFERRING], text=True) == "False 7.0\n"
