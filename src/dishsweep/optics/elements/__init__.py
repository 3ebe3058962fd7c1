"""These modules are the models of a feed element, with one model in each file."""
