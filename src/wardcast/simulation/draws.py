"""The draws of NumPy's SFC64, bit for bit, in a form that the compiler can inline. A `Generator` costs a call for each.

Numba's distributions ask their argument for random bits. Here a plain array of the state learns to answer.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import overload
from numba.np.random.distributions import random_standard_exponential as exponential, random_standard_normal as normal
from numba.np.random.generator_core import next_double as uniform, next_uint64
from numpy.typing import NDArray

__all__ = ["State", "exponential", "normal", "state_of", "uniform"]

State = NDArray[np.uint64]
_INLINED = {"forceinline": True, "_nrt": False}


def state_of(random: np.random.Generator) -> State:
    """For the draws that `random` would make next. They do not move `random` itself."""
    return np.array(random.bit_generator.state["state"]["state"])


@overload(next_uint64, jit_options=_INLINED)
def _bits(bitgen: Any) -> Any:
    def step(bitgen: Any) -> Any:
        a, b, c, counter = bitgen[0], bitgen[1], bitgen[2], bitgen[3]
        bits = a + b + counter
        bitgen[0] = b ^ (b >> np.uint64(11))
        bitgen[1] = c + (c << np.uint64(3))
        bitgen[2] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + bits
        bitgen[3] = counter + np.uint64(1)
        return bits

    return step if isinstance(bitgen, types.Array) else None


@overload(uniform, jit_options=_INLINED)
def _share(bitgen: Any) -> Any:
    def top_bits(bitgen: Any) -> Any:
        return np.int64(next_uint64(bitgen) >> np.uint64(11)) * 2.0**-53

    return top_bits if isinstance(bitgen, types.Array) else None
