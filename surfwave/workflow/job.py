"""Do one event's job. Each stage's receipt is written after its files, and vouches for them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from surfwave.errors import SurfwaveError
from surfwave.formats.files import open_source
from surfwave.formats.sac import iter_records
from surfwave.workflow import stages
from surfwave.workflow.folder import (
    ERROR,
    OMITTED,
    REJECTED,
    EventFiles,
    Receipt,
    Remark,
    digest,
    file_digest,
    load,
    save,
)


def _run(
    run: stages.Runner, words: Sequence[str], source: Path | None, output: Path
) -> tuple[list[Remark], bool]:
    """Run a step. Return its remarks, and whether a fault was the machine's."""
    name, *arguments = words
    command = [name, "--keep-going", f"--output={output}", *arguments]
    ending = run(command, source, output.parent)
    remarks = stages.remarks_of(name, ending, output.exists())
    return remarks, stages.is_passing(ending, remarks)


def _is_filled(path: Path) -> bool:
    return path.exists() and path.stat().st_size > 0


def _publish(made: Path, target: Path) -> str:
    """Move a file into place and return its digest, or "" if there is none."""
    if not _is_filled(made):
        target.unlink(missing_ok=True)
        return ""
    target.parent.mkdir(exist_ok=True)
    return file_digest(made.replace(target))


def _prepare(run: stages.Runner, own: EventFiles, job: dict[str, Any], scratch: Path) -> Receipt:
    if (earlier := own.preparation(digest(job))) and not earlier.passing:
        return earlier
    # The origin is in km, whatever --depth-unit has said of the catalog.
    words = [*job["step"][0], f"--event={job['event']}", "--depth-unit=km"]
    words += [f"--channels={','.join(job['channels'])}"]
    words += [f"--inventory={path}" for path, _ in job["inventory"]]
    words += ["--", *(path for path, _ in job["waveforms"])]
    remarks, passing = _run(run, words, None, scratch / "prepared.sac")
    output, traces = _publish(scratch / "prepared.sac", own.records), 0
    if output:
        with open_source(own.records) as source:
            traces = sum(1 for _ in iter_records(source))
    result = Receipt(digest(job), output, remarks, traces, passing=passing)
    save(own.prepared, result)
    return result


def _omissions(table: Path, said: Sequence[Remark]) -> list[Remark]:
    """Of periods that were not asked for by name, sw-mft speaks only in its table's comments."""
    comments = (
        line[2:] for line in table.read_text("utf-8").splitlines() if line[:8] == "# trace "
    )
    remarks = (stages.remark_of("sw-mft", f"warning: {comment}") for comment in comments)
    known = {(remark.id, remark.reason) for remark in said}
    return [r for r in remarks if r.kind == OMITTED and (r.id, r.reason) not in known]


def _measure(
    run: stages.Runner, own: EventFiles, job: dict[str, Any], prepared: Receipt, scratch: Path
) -> Receipt:
    remarks, passing = list(prepared.remarks), prepared.passing
    source, figures = own.records, scratch / "figures"
    figures.mkdir()
    for number, (words, _) in enumerate(job["measure"]):
        if words[0] == "sw-mft" and job["maps"]:
            words = [*words, f"--plot={figures}/{{n}}-{{id}}.{job['maps']}"]
        output = scratch / str(number)
        said, interrupted = _run(run, words, source, output)
        remarks, passing, source = remarks + said, passing or interrupted, output
        if not _is_filled(output):
            if not any(remark.kind in (ERROR, REJECTED) for remark in said):
                remarks.append(Remark(REJECTED, words[0], "", "it passed no record on"))
            return Receipt(digest(job), "", remarks, prepared.traces, passing=passing)
    remarks += _omissions(source, remarks)
    drawn = tuple(sorted(path.name for path in figures.iterdir()))
    if drawn:
        own.figures.parent.mkdir(exist_ok=True)
        figures.replace(own.figures)
    return Receipt(
        digest(job), _publish(source, own.table), remarks, prepared.traces, drawn, passing
    )


def do_job(own: EventFiles, run: stages.Runner) -> Receipt:
    """Prepare the event's records, unless that has been done, and measure them."""
    if (job := load(own.job)) is None:
        raise SurfwaveError(f"{own.work.name} has no job; run sw-catalog plan")
    own.remove_measurement()
    with own.scratch() as scratch:
        prepared = _prepare(run, own, job["prepare"], scratch)
        if prepared.output:
            result = _measure(run, own, job, prepared, scratch)
        else:
            result = prepared._replace(key=digest(job))
    save(own.measured, result)
    return result
