"""The journal records of release 0.1.0, which checked neither answers nor that costs had moved."""

from collections.abc import Sequence

from hiro_core.api.hardening import explain_unmoved
from hiro_core.formats import files
from hiro_core.hooks.registry import Registry, is_reserved
from hiro_core.model.instance import never_moved
from hiro_core.numerics.precision import Scale
from hiro_core.studies.store import Store
from hiro_core.studies.tasks import Harden, Measure, StudyTask


def recheck_old_records(store: Store, tasks: Sequence[StudyTask], registry: Registry) -> None:
    """Forget those that cannot be trusted, so that their tasks are done again.

    What stays are instances that did move, and solves of well-scaled costs by HIRO's solvers.
    """
    for task in filter(store.is_done, tasks):
        record = store.records[task.key]
        if isinstance(task.spec, Harden) and "unmoved" not in record:
            instance = files.read(store.get_instance_path(task), registry=registry)
            if instance.hardening is None or not never_moved(instance):
                continue
            if instance.hardening.stopped == "finished":
                record["unmoved"] = explain_unmoved(instance.hardening)
            else:
                del store.records[task.key]
        elif isinstance(task.spec, Measure) and "leeway" not in record:
            assert task.parent is not None
            if not store.is_done(task.parent):
                continue
            instance = files.read(store.get_instance_path(task.parent), registry=registry)
            well_scaled = Scale(instance.costs, registry.structure(instance.problem)).well_scaled
            if not (well_scaled and is_reserved(registry, f"solver {task.spec.solver}")):
                del store.records[task.key]
