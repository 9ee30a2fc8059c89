"""Flow shops with one machine a stage, in which all machines take the jobs in one order."""
