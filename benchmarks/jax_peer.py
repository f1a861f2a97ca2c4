"""Train the same network from the same start with jax-sysid. Runs in its own environment."""

import sys
import time

import jax.numpy as jnp
import numpy as np
from jax_sysid.models import Model

HIDDEN, LAGS = 50, 3


def output(past, drive, parameters):
    [weights] = parameters
    units = jnp.tanh(jnp.concatenate([past, drive]) @ weights[: -HIDDEN - 1].reshape(-1, HIDDEN))
    return units @ weights[-HIDDEN - 1 : -1] + weights[-1:]


def state(past, drive, parameters):
    return jnp.concatenate([output(past, drive, parameters), past[:-1]])


problem = dict(np.load(sys.argv[1]))
drive, target = problem["drive"], problem["target"]
model = Model(LAGS, 1, drive.shape[1], state_fcn=state, output_fcn=output)
model.init(params=[problem["weights"]])
model.loss(rho_th=1e-3 / len(target), train_x0=False)
model.optimization(adam_epochs=200, lbfgs_epochs=1000, iprint=-1)
began = time.perf_counter()
model.fit(target, drive)
seconds = time.perf_counter() - began
estimate = np.ravel(model.predict(np.zeros(LAGS), drive)[0])
np.savez(sys.argv[1], weights=np.array(model.params[0]), output=estimate, seconds=seconds)
