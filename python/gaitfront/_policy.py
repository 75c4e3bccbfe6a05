"""A trained policy as a function of NumPy arrays."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._checks import real, require_finite


class Policy:
    """From observations `[..., n]` to actions, in single precision, as in its ONNX file. It can be pickled."""

    def __init__(self, run: _native.Run) -> None:
        task, (widths, numbers) = run.task(), run.perceptron()
        self.observation_names: list[str] = task.observation_names
        self.actuator_names: list[str] = task.actuator_names
        self.control_period: float = task.control_period
        """Seconds between two actions."""
        parameters, self._mean, self._scale = (np.array(own, np.float32) for own in numbers)
        self._centre, self._reach = np.array(task.action_ranges, np.float32).T
        self._least, self._most = np.array(task.policy_limits, np.float32).T
        self._layers = []
        for inputs, outputs in pairwise(widths):
            weights, biases, parameters = np.split(parameters, [inputs * outputs, (inputs + 1) * outputs])
            self._layers.append((weights.reshape(outputs, inputs).T, biases))

    def __call__(self, obs: ArrayLike) -> NDArray[np.float32]:
        values = real("obs", obs, np.float32)
        if values.shape[-1:] != self._mean.shape:
            raise ValueError(f"obs must have the shape (batch, {len(self._mean)}), not {values.shape}")
        require_finite("obs", values)
        values = (values - self._mean) * self._scale
        for weights, biases in self._layers:
            values = np.tanh(values @ weights + biases)
        actions: NDArray[np.float32] = (self._centre + self._reach * values).clip(self._least, self._most)
        return actions

    def __repr__(self) -> str:
        return f"<Policy: {len(self.observation_names)} observations, {len(self.actuator_names)} actions>"
