"""The workflow and the example config, which a wheel carries inside the package and a checkout beside it."""

from pathlib import Path


def bundled(name: str) -> Path:
    package = Path(__file__).parent
    return (package / "bundled" if (package / "bundled").is_dir() else package.parents[1]) / name
