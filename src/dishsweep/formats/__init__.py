"""Read and write the files of other programs. Each format has a module of its own."""
