import json
import urllib.request

import mne
import pytest

import acscflow

from support import RATE, simulate


def found():
    return acscflow.run(simulate()[0], RATE, atoms=1, atom_length="0.5s", lowpass=60, channels="ch1")


def test_a_name_is_the_label_here_in_the_report_and_in_a_saved_folder(tmp_path):
    result = found()
    atom = result.events.atom[0]
    assert set(result.events.label) == {""}
    result.name({atom: "=<b>µ"})
    assert set(result.events.label[result.events.atom == atom]) == {"=<b>µ"} and "=<b>µ" in set(result.atoms.label)
    assert f"Atom {atom} (=\\u003cb\\u003eµ)" in result.report().html
    result.save(tmp_path / "saved")
    assert list(acscflow.load(tmp_path / "saved").events.label) == list(result.events.label)
    with pytest.raises(ValueError, match="no atom 99"):
        result.name({atom: "other", 99: "absent"})
    assert result.events.label[0] == "=<b>µ"
    result.name({atom: None})
    assert set(result.events.label) == {""}


def test_annotations_have_the_names_and_lack_what_is_ignored():
    raw = mne.io.RawArray(simulate()[0], mne.create_info(len(simulate()[0]), RATE, "misc"), verbose="error")
    result = acscflow.run(raw, atoms=1, atom_length="0.5s", lowpass=60)
    result.name(dict.fromkeys(result.atoms.atom, "spike"))
    assert list(result.to_annotations().description) == ["spike"] * len(result.events)
    result.name(dict.fromkeys(result.atoms.atom, "ignore"))
    assert len(result.to_annotations()) == 0 < len(result.events)


def test_apply_carries_the_names():
    result = found()
    result.name(dict.fromkeys(result.atoms.atom, "spike"))
    assert set(result.apply(simulate()[0]).events.label) == {"spike"}


def test_the_viewer_shows_an_array_and_its_names_reach_the_result():
    result = found()
    first = result.events.iloc[0]
    with result.view(browser=False) as viewer:

        def ask(path, **question):
            opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with opener.open(viewer.url.replace("/?", f"/{path}?"), json.dumps(question).encode()) as answer:
                return json.load(answer)

        picture = ask("picture", Recording=first.recording, From=0, To=5, Columns=100, Channels=[0])
        assert picture["Problem"] == "" and picture["Rows"][0]["Signal"]["Low"]
        ask("name", Model=first.model, Atom=int(first.atom), Name="seen")
    assert result.events.label[0] == "seen"
