"""An array's patterns, positions and S-parameters over-determine each other. This package checks that they agree."""
