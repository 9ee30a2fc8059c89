"""Proofs that need kernels but no MILP: Lagrangian relaxation, propagation and refutation."""
