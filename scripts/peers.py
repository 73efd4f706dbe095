"""The other programs that `bench.py` times, each in a process of its own."""

import os
import sys
import timeit

CHAINS, TIMES = 181, 1000


def ulm(expression_file: str, network_file: str, out: str) -> None:
    """From files to a table."""
    import decoupler
    import pandas as pd

    expression = pd.read_csv(expression_file, sep="\t", index_col=0).T
    network = pd.read_csv(network_file, sep="," if network_file.endswith(".csv") else "\t")
    network = network.drop_duplicates(["source", "target"])
    decoupler.mt.ulm(expression, network)[0].to_csv(out, sep="\t")


def smoothers() -> None:
    """Prints the best seconds of hmmlearn and of dynamax, with transitions that are constant in time."""
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    import jax
    import numpy as np
    from dynamax.hidden_markov_model import hmm_smoother
    from hmmlearn import _hmmc

    jax.config.update("jax_enable_x64", True)
    logs = np.random.default_rng(0).uniform(-3, 0, (CHAINS, TIMES, 2))
    frames, first, steps = np.exp(logs), np.array([0.5, 0.5]), np.array([[0.9, 0.1], [0.2, 0.8]])

    def scaled() -> None:
        for frame in frames:
            _, forward, scaling = _hmmc.forward_scaling(first, steps, frame)
            backward = _hmmc.backward_scaling(first, steps, frame, scaling)
            _hmmc.compute_scaling_xi_sum(forward, steps, backward, frame)

    start, transitions, on_device = map(jax.numpy.asarray, (first, steps, logs))
    smoother = jax.jit(jax.vmap(lambda log_likelihoods: hmm_smoother(start, transitions, log_likelihoods)))
    for work in (scaled, lambda: jax.block_until_ready(smoother(on_device))):
        print(min(timeit.repeat(work, number=1, repeat=100)))


if __name__ == "__main__":
    if len(sys.argv) > 1:
        # The first call pays for the imports and for compiling, as the first cell of a notebook does.
        print(*timeit.repeat(lambda: ulm(*sys.argv[1:]), number=1, repeat=2))
    else:
        smoothers()
