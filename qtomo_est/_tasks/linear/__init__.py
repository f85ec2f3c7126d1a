"""The entry points for fidelities and expectations, and the estimator that users keep."""
