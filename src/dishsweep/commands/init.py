"""`dishsweep init` writes the example config under a name of the user's choice."""

import json
import re

from dishsweep.bundle import bundled


def example_config(name: str) -> str:
    """Return the text of the example config, with `name` as the survey's name."""
    needs_quotes = name == "null" or not re.fullmatch("[a-z][a-z_-]*", name)
    line = f"name: {json.dumps(name) if needs_quotes else name}"

    def padded_line(old_line: re.Match[str]) -> str:
        """Return the new line with enough spaces to keep the comment after it in its column."""
        return f"{line} ".ljust(len(old_line[0]))

    template = bundled("config/config.yaml").read_text(encoding="utf-8")
    return re.sub("name: paper +", padded_line, template)
