"""An exported policy, as a function of one observation."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import onnxruntime

Policy = Callable[[np.ndarray], np.ndarray]


def load(path: Path) -> Policy:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    network = onnxruntime.InferenceSession(path, options)
    return lambda observation: network.run(["action"], {"obs": observation[None].astype(np.float32)})[0][0]
