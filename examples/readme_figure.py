"""The README's figure: python examples/readme_figure.py docs/risk.png"""

import sys

import numpy as np

import qtomo_est as qe

totals = np.geomspace(1e3, 1e6, 10)
curves = {
    "minimax, equal shots in 27 settings": qe.risk_curve("w:3", "all", totals, allocation="equal"),
    "minimax, planned shots": qe.risk_curve("w:3", "all", totals),
    "adaptive, planned shots (expected at F = 0.97)": qe.risk_curve(
        "w:3", "all", totals, method="adaptive", expected_fidelity=0.97
    ),
}
ax = qe.plot_risk_curve(curves, risk=0.01)
ax.set_title("Fidelity with a three-qubit W state")
ax.figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "risk.png", dpi=130)
