"""Published curves, models and records are each usable with the one line that the docs give."""

import pytest

from support import reference, run

pytestmark = pytest.mark.long

CURVE = "sw-resid --list {} "
MODEL = "sw-disp {} --periods 0.1"
NOISE = "sw-prep {} | sw-sac --select dist=1:1000 | sw-sac --list"
SHOT = "sw-prep {} "
LINES = {
    "curves/st3_?disp*.dat": CURVE + "--columns T,rayleigh_phase",
    "curves/tar5.*": CURVE,
    "curves/mirandola.txt": CURVE + "--units si --wave R --kind phase",
    "curves/st3_mod.dat": MODEL,
    "curves/prem_noocean.txt": MODEL,
    "records/masw-oysand/*_initial.csv": MODEL,
    "records/masw-*/*_dc.txt": CURVE + "--wave R",
    "records/masw-wghs/nz*": CURVE + "--wave R --columns freq_hz,phase_sm,factor",
    "records/noise-aftan/*SAC_*": CURVE + "--wave R",
    "records/noise-*/published.tsv": CURVE,
    "records/noise-siuc-blo/mft96.disp": CURVE + "--mode 0",
    "records/noise-*/*.gz": NOISE,
    "records/masw-wghs/*.dat": SHOT + "| sw-phasevel",
    "records/masw-benchmarks/*.su": SHOT + "--offset-unit m | sw-phasevel",
    "records/masw-oysand/*10m*": SHOT
    + "--dt 0.001 --offsets 10:56:24 --offset-unit m | sw-phasevel",
    "records/masw-oysand/*30m*": SHOT
    + "--dt 0.001 --offsets 30:76:24 --offset-unit m | sw-phasevel",
    "records/turkey-2010/*KULA*.mseed": SHOT
    + "--event event.xml --inventory dataless.KO_KULA | sw-mft",
}


@pytest.mark.parametrize("pattern", LINES)
def test_file_gives_rows(pattern):
    paths = sorted(reference("curves").parent.glob(pattern))
    assert paths
    for path in paths:
        lines = run(LINES[pattern].format(path.name), cwd=path.parent).stdout.splitlines()
        assert any(not line.startswith(b"#") for line in lines), path
