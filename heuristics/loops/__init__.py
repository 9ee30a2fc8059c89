"""The generic loops, each written once: genetic, swarm and memetic."""
