"""sw-mft: seismograms to group velocity."""

from collections.abc import Mapping

import click

from surfwave.arrays import Columns, FloatArray, Wave
from surfwave.cli.common import filter_options, options, streams, values
from surfwave.cli.common.batch import process
from surfwave.cli.common.command import Manual, command
from surfwave.cli.common.figure_names import with_figure_names
from surfwave.errors import NothingMeasurable, warn
from surfwave.formats.tables.writer import MEASURED, Rendered, render
from surfwave.measure.correlation import Side
from surfwave.measure.group import GroupPicks, ftan, measure_modes
from surfwave.measure.group.tables import map_columns, peak_columns
from surfwave.measure.reasons import describe_omissions
from surfwave.measure.records import located
from surfwave.signal import transforms
from surfwave.trace import Trace

MANUAL = Manual(
    method="""The trace passes through close Gaussian filters exp(-alpha ((f - f0) / f0)^2) over its
    whole usable band, whichever periods are asked for. Each envelope maximum is timed between
    samples and placed at its instantaneous period. The best continuous ridge of maxima is tracked.
    It ends where it sinks into noise or coda, meets a hole in the spectrum or an end of the record,
    or has too few wavelengths, and it resumes past a hole only if the two sides line up. Unguided,
    it is called mode 0. With --reference, a ridge near each mode's curve is sought.

    The ridge's dispersion is then removed from the signal, and the delay left in the compressed
    pulse corrects the picks. This removes the bias at Airy phases; a very steep branch needs no
    correction and gets none. The error adds the effects of noise, of coda and interference, of the
    filter's width, and of the delay that a source has where its spectrum dips. It leaves out the
    source's delay elsewhere, and errors of location and origin time.""",
    reads="""SAC records, using DELTA, B, O, KCMPNM, and DIST or else the coordinates. A correlation
    has zero lag at O, or at the reference time if O is unset, and may have one side only. USER
    headers are read only if sw-pmf, sw-tvf or sw-polar wrote them.""",
    writes="""A row for each pick, and a comment with the reason for each period that has none:

      id, event, wave, mode
      period_s         as asked for; the instantaneous period of the pick
      group_kms
      err_kms          one standard deviation
      amplitude        Fourier amplitude, in the trace's units times s
      snr              envelope peak over the r.m.s. noise in its filter
      dist_km, az_deg  of the path travelled, later orbits included
      evla, evlo, stla, stlo
      filter_period_s, alpha   the filter that gave the pick
      sheet            leaking or trapped; only if the reference leaks

    With --peaks, period_s is the filter's, mode is -1, and instantaneous_period_s, time_s and rank
    (1 is the largest) are added. --map gives period_s, group_kms, time_s and envelope, which
    sw-plot draws. --format mft96 gives the lines of CPS's sacmft96, for picks or for peaks.

    --plot draws even a trace with no picks. The second trace's figure has -2 before the ending, and
    so on, unless the name holds {n} for the trace's number, {id} or {event}.""",
    examples={
        "Measure a synthetic Love wave": (
            "sw-synth cus --dist 1000 --depth 10 --sdr 30/60/110 --mw 5 |\n"
            "  sw-sac --select 'kcmpnm=*T' | sw-mft --periods 10:50:5 --plot love.png"
        ),
        "The fundamental and first overtone of a deep source": (
            "sw-synth cus --dist 2000 --depth 30 --az 45 --sdr 0/90/90 --mw 5 |\n"
            "  sw-sac --select 'kcmpnm=*Z' | sw-mft --reference cus --modes 0-1"
        ),
        "Every envelope maximum, as sacmft96 lists them": (
            "sw-synth cus --dist 1000 --depth 10 --sdr 30/60/110 --mw 5 |\n"
            "  sw-mft --alpha 50 --periods 8,10,20 --peaks --format mft96"
        ),
    },
)


def _rendered(trace: Trace, columns: Columns, style: str) -> Rendered:
    if style != "mft96":
        return render(columns, style, MEASURED)
    from surfwave.formats.tables.mft96 import format_mft96

    return Rendered("", format_mft96(columns, trace))


@command("sw-mft", MANUAL)
@options.inputs("SAC")
@options.periods("round values that suit the distance and the sampling")
@options.wave
@options.modes("0")
@options.distance
@filter_options.alpha(
    "25 at 1,000 km, as the square root of the distance, and at least 10; doubled for overtones"
)
@click.option(
    "--bandwidth",
    type=values.POSITIVE,
    help="Give every filter this standard deviation in Hz, in place of constant Q.",
)
@options.velocity_window("1.5 to 5, lower within 100 km; or around the reference")
@options.reference("Group velocity curves that guide the ridge and number the overtones.")
@filter_options.correlation
@filter_options.orbit
@click.option("--no-refine", is_flag=True, help="Give the classical picks: the envelope maxima.")
@filter_options.least("--min-snr", ftan.MIN_SNR, "The least signal-to-noise ratio of a pick.")
@filter_options.least(
    "--min-wavelengths", ftan.MIN_WAVELENGTHS, "The least travel time of a pick, in periods."
)
@click.option("--peaks", is_flag=True, help="List every envelope maximum, in place of the picks.")
@click.option("--map", "energy", is_flag=True, help="List the energy map, in place of the picks.")
@options.plot("the energy map, picks, reference and trace")
@options.table_format("mft96")
@options.units
@options.output
@options.jobs
@options.keep_going
def main(
    paths: tuple[str, ...],
    periods: FloatArray | None,
    wave: Wave | None,
    modes: list[int] | str,
    dist: float | None,
    alpha: float | None,
    bandwidth: float | None,
    vmin: float | None,
    vmax: float | None,
    reference: str | None,
    noise: bool,
    side: Side | None,
    orbit: int,
    no_refine: bool,
    min_snr: float,
    min_wavelengths: float,
    peaks: bool,
    energy: bool,
    plot: str | None,
    style: str,
    output: str | None,
    jobs: int,
    keep_going: bool,
) -> None:
    """Measure group velocity by multiple filtering."""
    for wrong, advice in (
        (alpha and bandwidth, "give --alpha or --bandwidth, not both"),
        (peaks and energy, "give --peaks or --map, not both"),
        (energy and style not in ("tsv", "csv"), "--map is written as tsv or csv"),
        (modes != [0] and not reference, "--modes needs --reference to number the overtones"),
    ):
        if wrong:
            raise click.UsageError(advice)
    guide = filter_options.open_reference(reference)
    transforms.expect_long_job()

    def measure(numbered: tuple[int, Trace, str]) -> tuple[list[Rendered], list[str]]:
        number, trace, figure = numbered
        found, picks = measure_modes(
            located(trace, dist),
            periods,
            modes,
            guide,
            wave=wave,
            noise=noise,
            side=side,
            orbit=orbit,
            refine=not no_refine,
            min_snr=min_snr,
            min_wavelengths=min_wavelengths,
            alpha=alpha,
            bandwidth=bandwidth,
            vmin=vmin,
            vmax=vmax,
        )
        if plot:
            _draw(found, picks, figure)
        omitted: dict[str, Mapping[str, FloatArray]]
        if peaks or energy:
            names = {"id": trace.id, "event": trace.text("kevnm"), "wave": found.wave}
            tables: list[Columns] = [{**names, **(peak_columns if peaks else map_columns)(found)}]
            omitted = {"": found.impossible()}
        else:
            tables = [own.to_columns() for own in picks]
            omitted = {f" of {own.wave}{own.mode}": own.omitted for own in picks}
        notes = [
            f"no pick{name} at {describe_omissions(reasons)}"
            for name, reasons in omitted.items()
            if reasons
        ]
        if not any(len(columns["period_s"]) for columns in tables):
            raise NothingMeasurable("; ".join(notes) or "no maximum in the velocity window")
        if periods is not None:
            for note in notes:
                warn(note)
        written = [_rendered(found.trace, columns, style) for columns in tables]
        return written, [f"trace {number} ({trace.id}): {note}" for note in notes]

    with streams.table_output(output, style) as table:
        records = with_figure_names(streams.traces(paths), plot)
        for tables, notes in process(
            records, measure, jobs=jobs, keep_going=keep_going, comment=table.comment
        ):
            for rendered in tables:
                table.write_rendered(rendered)
            for note in notes:
                table.comment(note)


def _draw(found: ftan.Survey, picks: list[GroupPicks], path: str) -> None:
    from surfwave.cli.common.figures import save_figure
    from surfwave.plots.energy import energy_figure

    save_figure(lambda: energy_figure(found, picks), path)
