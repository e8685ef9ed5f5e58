import html
import shutil
import sys

import pandas as pd
import pyarrow.parquet as pq
import pytest

import acscflow

from support import CHECKOUT, RATE, assert_found, command, simulate

RELEASED = CHECKOUT / "internal/results/store/testdata/format1"


@pytest.fixture(scope="module")
def result():
    return acscflow.run(simulate()[0], RATE, atoms=1, lowpass=60, channels="ch1", recording="<b>$x_$")


def test_a_released_folder_loads_whole(result):
    released = acscflow.load(RELEASED)
    for name in "events", "gaps", "weights", "recordings":
        assert len(getattr(released, name)) == pq.read_table(RELEASED / name).num_rows > 0
    assert set(released.events.group) == {""}
    assert set(released.atoms.kind) == {"transient"}
    assert released.patterns.empty and list(released.patterns) == list(result.patterns)


def test_each_row_is_read_once_wherever_a_merge_has_left_it(tmp_path):
    folder = tmp_path / "copy"
    shutil.copytree(RELEASED, folder)
    events, first = len(acscflow.load(folder).events), folder / "events/00000"
    for name in "00000001", "00000000-00000001", "00000002", "._00000002":
        shutil.copy(first / "00000000.parquet", first / f"{name}.parquet")
    assert len(acscflow.load(folder).events) == 2 * events
    shutil.copytree(first, folder / "_journal/events.00000.replaced")
    assert len(acscflow.load(folder).events) == 2 * events
    first.rename(folder / "_journal/events.00000.merging")
    assert len(acscflow.load(folder).events) == 2 * events
    (folder / "_journal/events.00000.replaced/00000001-00000002.parquet").touch()
    with pytest.raises(ValueError, match="share some of their rows"):
        acscflow.load(folder)


def test_a_folder_that_is_absent_damaged_or_newer_is_refused(tmp_path):
    with pytest.raises(FileNotFoundError, match="holds no events table"):
        acscflow.load(tmp_path)
    shutil.copytree(RELEASED, tmp_path / "copy")
    file = next((tmp_path / "copy/events").rglob("*.parquet"))
    pq.write_table(pq.read_table(file).replace_schema_metadata({"acscflow.format": "2"}), file)
    with pytest.raises(ValueError, match="upgrade acscflow"):
        acscflow.load(tmp_path / "copy")
    file.write_bytes(file.read_bytes()[:100])
    with pytest.raises(ValueError, match="is damaged"):
        acscflow.load(tmp_path / "copy")


def test_a_saved_result_serves_load_and_the_program(result, tmp_path):
    result.save(tmp_path / "kept")
    pd.testing.assert_frame_equal(acscflow.load(tmp_path / "kept").events, result.events)
    command("report", tmp_path / "kept")
    assert "not a file" in acscflow.load(tmp_path / "kept").report().html
    with pytest.raises(FileExistsError):
        result.save(tmp_path / "kept")


def test_apply_keeps_the_atoms_the_filters_and_the_channels(result):
    samples, peaks = simulate(seed=1)
    other = result.apply(samples)
    assert other.atoms.waveform[0] == pytest.approx(result.atoms.waveform[0], abs=1e-12)
    assert '"lowpass":"60"' in other.recordings.settings[0]
    assert_found(other.events["sample"], peaks)


def test_groups_have_patterns_and_carry_over(tmp_path):
    gains = [[1], [0.5], [-0.5], [1]]
    first, (second, peaks) = simulate(channels=4)[0] * gains, simulate(channels=4, seed=1)
    acscflow.run(first, RATE, atoms=1, group=[["ch0", "ch1"], "ch2,ch3"], out=tmp_path, no_report=True)
    grouped = acscflow.load(tmp_path)
    assert grouped.patterns.channel.tolist() == ["ch0", "ch1", "ch2", "ch3"]
    assert len(grouped.plot().axes[0].lines) == 3
    sorting = grouped.apply(second * gains, RATE).to_sorting()
    assert sorting.get_num_units() == 2
    for unit in sorting.unit_ids:
        assert_found(sorting.get_unit_spike_train(unit), peaks)


def test_the_report_is_shown_in_a_frame_of_its_own(result):
    page = result.report().html
    assert "not a file" not in page
    framed = html.unescape(result._repr_html_().split('srcdoc="')[1].split('"')[0])
    assert framed.replace('<base href="about:srcdoc">', "") == page != framed


def test_a_report_that_was_left_out_is_written_with_the_signal():
    assert "not a file" not in acscflow.run(simulate()[0], RATE, no_report=True).report().html


def test_the_plot_has_the_atom_and_its_events(result, tmp_path):
    figure = result.plot()
    figure.savefig(tmp_path / "plot.png")
    shape, times = figure.axes
    assert shape.lines[-1].get_ydata() == pytest.approx(result.atoms.waveform[0])
    assert times.lines[0].get_xdata() == pytest.approx(result.events.time_s.to_numpy())


@pytest.mark.parametrize(
    ("package", "use"),
    [
        ("matplotlib", acscflow.Result.plot),
        ("mne", acscflow.Result.to_annotations),
        ("spikeinterface", acscflow.Result.to_sorting),
        ("pylsl", lambda _: acscflow.lsl.streams()),
    ],
)
def test_a_missing_extra_is_named(result, monkeypatch, package, use):
    for module in [package, *(name for name in sys.modules if name.startswith(package + "."))]:
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=f"pip install {package}"):
        use(result)
