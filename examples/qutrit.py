"""A qutrit's fidelity from simulated counts in four mutually unbiased bases."""

import numpy as np

import qtomo_est as qe

k = np.arange(3)
settings = {"computational": np.eye(3)}
for a in k:
    settings[f"Fourier {a}"] = [
        np.exp(2j * np.pi * (a * k * k + b * k) / 3) / np.sqrt(3) for b in k
    ]

target = np.array([1, 1j, 2]) / np.sqrt(6)
counts = qe.simulate(target, settings, 2000, fidelity=0.9, rng=0).to_dict()
print(qe.estimate_fidelity(counts, target, settings=settings))
