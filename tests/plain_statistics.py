"""The likelihood in a few lines of plain SciPy, as an independent answer."""

import numpy as np
from scipy import optimize, special, stats


def profile(mu, signal, counts, background, covariance):
    """−ln L and the rates, minimised over the rates themselves."""
    precision, mean = np.linalg.inv(covariance), mu * signal + background

    def nll(root):
        rate = root**2 + 1e-300
        pull = precision @ (rate - mean)
        value = special.kl_div(counts, rate).sum() + pull @ (rate - mean) / 2
        return value, 2 * root * (1 - counts / rate + pull)

    fit = optimize.minimize(nll, np.sqrt(mean + 0.1), jac=True, options={"gtol": 1e-8})
    return fit.fun, fit.x**2


def cls_function(signal, counts, background, covariance):
    def statistic(data):
        def nll(mu):
            return profile(mu, signal, data, background, covariance)[0]

        top = np.max((data + 1)[signal > 0] / signal[signal > 0])
        best = optimize.minimize_scalar(nll, bounds=(0, top), options={"xatol": 1e-6})
        floor = min(best.fun, nll(0))
        return lambda mu: 2 * max(nll(mu) - floor, 0) * (mu > best.x)

    q_data = statistic(counts)
    q_asimov = statistic(profile(0, signal, counts, background, covariance)[1])

    def cls(mu):
        q, qa = q_data(mu), q_asimov(mu)
        if q <= qa:
            return stats.norm.sf(q**0.5) / stats.norm.cdf(qa**0.5 - q**0.5)
        return stats.norm.sf((q + qa) / (2 * qa**0.5)) / stats.norm.sf((q - qa) / (2 * qa**0.5))

    return cls
