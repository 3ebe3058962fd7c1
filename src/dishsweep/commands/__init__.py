"""Do the work of the commands. `dishsweep.cli` defines their arguments and prints their results."""
