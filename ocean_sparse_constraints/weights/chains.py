import numpy as np
def chain_strengths(terms, chains, chip):
    q = (terms.quadratic + terms.quadratic.T) / 4
    return np.sqrt(q.power(2).sum(axis=1)) + 1e-9
