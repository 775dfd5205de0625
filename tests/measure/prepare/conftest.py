"""sw-prep in this process, since each new one spends a second or two importing ObsPy."""

import numpy as np
import obspy
import pytest

import surfwave
from surfwave.cli.common import messages
from surfwave.cli.prep import main


class Prep:
    """Call it with arguments to get the traces. `said` is then its standard error."""

    def __init__(self, capsys):
        self._capsys = capsys
        self.said = ""

    def __call__(self, *arguments):
        words = [w for a in arguments for w in (a.split() if isinstance(a, str) else [str(a)])]
        messages.state.skipped = messages.state.unmeasured = 0
        try:
            main.main([*words, "-o", "prepared.sac"], standalone_mode=False)
        finally:
            self.said = self._capsys.readouterr().err
        return surfwave.read_sac("prepared.sac")

    def refusal(self, *arguments):
        with pytest.raises(surfwave.SurfwaveError) as caught:
            self(*arguments)
        return self.said + str(caught.value)


@pytest.fixture
def prep(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return Prep(capsys)


@pytest.fixture
def mseed(tmp_path):
    """Write samples that start some seconds after 2020-01-01 as a miniSEED file."""

    def write(name, data, start=0.0, delta=1.0, channel="LHZ", station="ABC"):
        time = obspy.UTCDateTime(2020, 1, 1) + start
        header = {"network": "XX", "station": station, "channel": channel, "starttime": time}
        trace = obspy.Trace(np.ascontiguousarray(data), header | {"delta": delta})
        trace.write(str(tmp_path / name), "MSEED", reclen=512)
        return tmp_path / name

    return write
