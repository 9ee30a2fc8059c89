"""Proofs that need kernels but no MILP: prices, propagation and refutation."""
