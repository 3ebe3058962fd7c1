"""The goal, the verdict, and the warnings."""
