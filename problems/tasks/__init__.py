"""The task model: what solvers see of tasks on machines, whichever problem they come from."""
