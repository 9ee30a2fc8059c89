"""Studies: instances, methods and seeds, run to a folder and reported with statistics."""
