"""Find the workflow and the example config. A wheel has them inside the package, and a checkout at its top."""

from pathlib import Path


def bundled(name: str) -> Path:
    """Return the path of a bundled file or folder. `name` is its path in a checkout, such as `config/config.yaml`."""
    package = Path(__file__).parent
    if (package / "bundled").is_dir():
        return package / "bundled" / name
    checkout = package.parents[1]
    return checkout / name
