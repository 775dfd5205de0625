"""Real records, against what others have measured on them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support import obspy_file, reference, rows_where, run, table, traces

PREM = [4.577, 4.918, 5.291]  # from MINEOS, at 200, 250 and 300 s


@pytest.mark.long
def test_pair_stack_and_array_agree_on_el_salvador():
    folder = reference("records/elsalvador-2012")
    inputs = {"pair": f"{folder}/{{153A,W53A}}*Z", "stack": f"{folder}/*Z", "array": f"{folder}/*Z"}
    curves = [[3.81, 3.94, 4.08, 4.11, 4.09]]  # model-labelled: picked by an AI model
    for method, files in inputs.items():
        picks = table(f"sw-phasevel --method {method} --periods 30,40,50,60,80 {files}")
        assert not picks["doubtful"].any()
        curves.append(picks["phase_kms"])
    assert (np.max(curves, axis=0) / np.min(curves, axis=0) < 1.02).all()


def test_noise_agrees_with_aftan():
    path = reference("records/noise-aftan/COR_TA.M14A_TA.M17A.SAC")
    period, velocity = np.loadtxt(f"{path}_2_DISP.1", usecols=(2, 4), unpack=True)
    picks = table(f"sw-phasevel --method noise --periods 8:20:13 {path}")
    assert len(picks["id"]) == 13 and not picks["doubtful"].any()
    assert_allclose(picks["phase_kms"], np.interp(picks["period_s"], period, velocity), 0.01)


@pytest.mark.long
def test_noise_agrees_with_the_zero_crossings_in_sweden(tmp_path):
    folder = reference("records/noise-sweden")
    published = np.loadtxt(folder / "published.tsv", str, skiprows=1)
    smooth = {"R": (3.15, 3.35, 3.6, 3.95), "L": (3.5, 3.68, 3.88, 4.25)}
    rows = [
        f"{w}\t{t}\t{c}\n" for w in smooth for t, c in zip((3, 10, 20, 40), smooth[w], strict=True)
    ]
    (tmp_path / "smooth.tsv").write_text("# wave\tperiod_s\tphase_kms\n" + "".join(rows))
    periods = ",".join(sorted(set(published[:, 2])))
    picks = table(
        f"sw-phasevel --method noise --reference smooth.tsv --periods {periods} {folder}/*.sac",
        cwd=tmp_path,
    )
    differences, doubts = [], []
    for name, _, period, velocity in published:
        own = rows_where(
            picks, id=f".dun-{name[4:7]}..{name[8:10].upper()}", period_s=float(period)
        )
        differences += list(abs(own["phase_kms"] / float(velocity) - 1))
        doubts += list(own["doubtful"] == 1)
    differences, sound = np.array(differences), ~np.array(doubts)
    assert sound.sum() > 0.7 * len(published) and np.median(differences) < 0.01
    assert np.mean(differences < 0.025) > 0.85 and differences[sound].max() < 0.06


def test_the_dip_that_an_early_arrival_leaves_in_a_curve_is_flagged():
    path = reference("records/noise-sweden/dun_lan_zz.sac")
    picks = table(f"sw-phasevel --method noise --periods 5,7,8,9,14 {path}")
    published = [3.2645, 3.3073, 3.3326, 3.3579, 3.4590]
    assert list(picks["doubtful"]) == list(abs(picks["phase_kms"] / published - 1) > 0.03)


def test_network_settles_the_cycles_of_the_feidong_array_with_no_reference():
    folder = reference("records/noise-feidong")
    published = np.loadtxt(folder / "published.tsv", str, skiprows=1)
    misses, wanted = [], 0
    periods = ",".join(sorted(set(published[:, 2])))
    records = run(f"sw-prep {folder}/*.gz").stdout
    distance = {f"{t.text('kevnm')}_{t.text('kstnm')}": t.distance for t in traces("cat", records)}
    picks = table(f"sw-phasevel --method noise --network --periods {periods}", records)
    for pair, _, period, velocity in published[published[:, 1] == "phase"]:
        path = rows_where(picks, event=pair[:4], id=f".{pair[5:]}..")
        if distance[pair] > 1.5 * float(period) * float(velocity):
            own = rows_where(path, period_s=float(period), doubtful=0)
            misses, wanted = [*misses, *abs(own["phase_kms"] / float(velocity) - 1)], wanted + 1
    # No path here is 10 wavelengths long, so a skipped cycle would be over 10% off.
    assert len(misses) > 0.3 * wanted and max(misses) < 0.1 and np.median(misses) < 0.015


def test_radial_and_mixed_components_agree_with_the_published_curve_of_ert_nik():
    files = f"{reference('records/noise-odd')}/ert_nik*"
    picks = table(f"sw-phasevel --method noise --periods 8,12.5,20 {files}")
    assert_allclose(picks["phase_kms"], [3.32, 3.38, 3.63] * 3, atol=0.05)


def bolivia(options):
    return table(
        f"sw-prep {obspy_file('io/ah/tests/data/st.ah')} "
        "--event 1994-06-09T00:33:16,-13.8722,-67.5125,640 | "
        "sw-sac --set stla=82.5033 --set stlo=-62.35 | "
        f"sw-phasevel --method orbits --periods 200,250,300 {options}"
    )


def test_orbits_of_the_bolivia_earthquake_agree_with_prem():
    picks = bolivia("")
    assert_allclose(picks["phase_kms"], PREM, 0.005)
    assert not picks["doubtful"].any()


@pytest.mark.long
def test_odd_and_even_orbits_agree_with_prem_once_the_fault_is_given():
    """With no source they are up to 4% out."""
    assert_allclose(bolivia("--passages 1-2 --sdr 302/10/-60")["phase_kms"], PREM, 0.005)


@pytest.mark.parametrize("first", [10, pytest.param(30, marks=pytest.mark.long)])
def test_stack_follows_the_fundamental_at_oysand(first):
    folder = reference("records/masw-oysand")
    wavelength, velocity = np.loadtxt(folder / "Oysand_dc.txt", skiprows=1, usecols=(0, 1)).T / 1000
    picks = table(
        f"sw-prep {folder}/*x1_{first}m* --dt 0.001 --offsets {first}:{first + 46}:24 "
        "--offset-unit m | sw-phasevel --modes all --freqs $(seq -s, 4 70)"
    )
    own = rows_where(picks, mode=0)
    assert set(range(9, 52)) <= set(np.round(1 / own["period_s"])) and not own["doubtful"].any()
    assert_allclose(
        own["phase_kms"], np.interp(own["phase_kms"] * own["period_s"], wavelength, velocity), 0.03
    )
    assert rows_where(picks, mode=1, period_s=0.025)["phase_kms"] > 0.2
