import numpy as np
def estimate(system, circuit, objective, free, on_chip):
    sizes = abs(objective.quadratic)
    gain = np.abs(objective.linear) + sizes.sum(axis=0) + sizes.sum(axis=1)
    return np.full(len(free), 1.5 * gain.max(initial=0) or 1.0), np.zeros(len(free))
