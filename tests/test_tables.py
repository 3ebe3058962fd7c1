"""The rows of metrics.csv."""

import io

import numpy as np

from dishsweep.formats.tables import metric_rows, write_table


def text_of(rows):
    file = io.StringIO()
    write_table(file, rows)
    return file.getvalue()


def test_the_metrics_are_written_as_plain_numbers_are():
    random = np.random.default_rng(0)
    special = [np.nan, np.inf, -np.inf, -0.0, -1e-9, 2e-6, 3.0, -123456789.123456789]
    count = 5000  # this is more than one block of rows
    values = {
        "special": random.choice(special, count),
        "empty": np.full(count, np.nan),
        "late": np.where(np.arange(count) > 4500, -1.5, np.nan),
        "any": random.normal(size=count) * 10.0 ** random.integers(-7, 9, count),
    }
    scans = {"scan": list(range(count))}
    rows = metric_rows({"synthesis": ['=a,"b"\nc']}, scans, np.full(count, "ok"), values)
    numbers = np.round(np.column_stack(list(values.values())), 6).tolist()
    plain = [('=a,"b"\nc', scan, "ok", *row) for scan, row in enumerate(numbers)]
    assert text_of(rows) == text_of([("synthesis", "scan", "status", *values), *plain])
