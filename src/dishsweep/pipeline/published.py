"""Take the beams that a published survey holds out of the cache, and bring them back when a later run needs them.

A run restores every batch before it replaces the survey, and writes pointers only once the new survey is in place. Each
file is replaced in one step. So wherever a run is killed, each beam is in its batch or in the survey that is named.
"""

from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from pathlib import Path

from dishsweep.cluster.tasks import Runner, Task
from dishsweep.design.design import Design
from dishsweep.errors import DamagedError
from dishsweep.pipeline.other_scans import planes_with_other_scans, record_scans
from dishsweep.store.arrays import Group
from dishsweep.store.beam_cache import Batch
from dishsweep.store.beam_pointers import Address, Pointer, StoredBeams, address_in
from dishsweep.store.checksums import identity_of, require_checksums
from dishsweep.store.files import UNREADABLE
from dishsweep.store.folder import ANY_KEY, ResultsFolder
from dishsweep.store.survey_store import SurveyAxes
from dishsweep.store.variables import Variables

# A task takes whole groups of batches, until it has this many beams or this many batches.
_BEAMS_IN_A_TASK = 50_000
_BATCHES_IN_A_TASK = 250

Addresses = dict[str, Address]
"""These give the address of each batch, by its key."""


def release(designs: list[Design], is_study: bool, folder: ResultsFolder, run_tasks: Runner) -> None:
    """Replace the batches of the folder's survey, which has these `designs`, with pointers to it.

    Remove the batches of other scans whose beams it has too.
    """
    survey = require_checksums(folder.survey).identity
    keep_cuts = designs[0].config.keep_cuts
    all_groups = _groups_of(designs, is_study)
    tasks = (Task(write_pointers, (folder, survey, keep_cuts, groups)) for groups in _in_tasks(all_groups))
    record_scans(folder, designs[0].sweep.scans)
    run_tasks(tasks, lambda task, result: None)
    for method in range(len(designs[0].batches)):
        for others, plane_key in planes_with_other_scans(designs, method, folder):
            for path in others.superseded(plane_key):
                path.unlink(missing_ok=True)


def _groups_of(designs: list[Design], is_study: bool) -> Iterator[Addresses]:
    """Yield the groups of batches, a design at a time, so that the workers need not wait for all the designs.

    A batch that several designs share is in the first one's group.
    """
    seen: set[str] = set()
    for number, design in enumerate(designs):
        addresses = _addresses(design, number if is_study else None)
        yield from _by_group({key: address for key, address in addresses.items() if key not in seen})
        seen.update(addresses)


def _addresses(design: Design, number: int | None) -> Addresses:
    """Return the addresses of a design's batches. A group is one block, or one design if that has a `number`."""
    axes = SurveyAxes.of(design)
    defocus_count = len(design.sweep.defocuses)
    addresses = {}
    for block_number, block in enumerate(axes.blocks):
        group = block_number if number is None else number
        batches = design.batches[block.method]
        scans = axes.scans_of(block)
        for defocus in range(defocus_count)[block.defocuses]:
            plane = design.sweep.planes[block.frequency * defocus_count + defocus]
            for key, rows in zip(batches.keys(design.keys.plane(plane)), batches.rows, strict=True):
                if scans.start <= rows.start < scans.stop:
                    address = Address(group, number, block.method, block.frequency, defocus, rows.start, rows.stop)
                    addresses[key] = address
    return addresses


def _by_group(addresses: Addresses) -> list[Addresses]:
    """Split some addresses into their groups."""
    by_group: dict[int, Addresses] = {}
    for key, address in addresses.items():
        by_group.setdefault(address.group, {})[key] = address
    return [by_group[number] for number in sorted(by_group)]


def _in_tasks(all_groups: Iterable[Addresses]) -> Iterator[list[Addresses]]:
    """Yield the groups of each task."""
    groups = []
    beam_count = 0
    for group in all_groups:
        groups.append(group)
        beam_count += sum(address.end - address.first for address in group.values())
        if beam_count >= _BEAMS_IN_A_TASK or sum(map(len, groups)) >= _BATCHES_IN_A_TASK:
            yield groups
            groups = []
            beam_count = 0
    if groups:
        yield groups


def write_pointers(folder: ResultsFolder, survey: str, keep_cuts: bool, groups: list[Addresses]) -> None:
    """Replace some batches with pointers to the survey whose identity is `survey`."""
    for addresses in groups:
        for key, address in addresses.items():
            path = folder.batch(key)
            with suppress(DamagedError):  # if this task runs twice, the file is a pointer already
                batch = Batch.read(path)
                Pointer.to(batch if keep_cuts else batch.without_cuts(), survey, address).write(path)


def restore(folder: ResultsFolder, run_tasks: Runner, paths: Iterable[Path] | None = None) -> None:
    """Turn the pointers to the folder's survey into batches again: all of them, or those among `paths`."""
    survey = identity_of(folder.survey)
    if survey is None:
        return
    addresses = {}
    for path in sorted(folder.batches.glob(f"{ANY_KEY}.npz") if paths is None else paths):
        address = address_in(survey, path)
        if address is not None:
            addresses[path.stem] = address
    tasks = [Task(restore_batches, (folder, groups)) for groups in _in_tasks(_by_group(addresses))]
    if tasks:
        run_tasks(tasks, lambda task, result: None)


def restore_batches(folder: ResultsFolder, groups: list[Addresses]) -> None:
    """Restore some groups of batches. Remove a pointer whose beams are damaged, so that they are solved again."""
    checksums = require_checksums(folder.survey)
    with closing(Group(folder.survey, checksums.original_root(folder.survey))) as store:
        variables = Variables(store, {})
        for addresses in groups:
            by_path = {folder.batch(key): address for key, address in addresses.items()}
            # If this task runs twice, some of the files are batches already.
            waiting = {path: address for path, address in by_path.items() if address_in(checksums.identity, path)}
            batches = _read_batches(variables, waiting) if waiting else {}
            for path in waiting:
                if path in batches:
                    batches[path].write(path)
                else:
                    path.unlink(missing_ok=True)


def _read_batches(variables: Variables, addresses: dict[Path, Address]) -> dict[Path, Batch]:
    """Return those batches of one group that the survey has exactly."""
    design = next(iter(addresses.values())).design
    try:
        beams = StoredBeams(variables if design is None else variables.of_design(design), list(addresses.values()))
    except UNREADABLE:
        return {}
    batches = {}
    for path in addresses:
        with suppress(*UNREADABLE):
            batches[path] = beams.batch(Pointer.read(path))
    return batches
