import nbclient
import nbformat

from support import CHECKOUT


def test_the_tour_runs(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.read(CHECKOUT / "python/examples/tour.ipynb", as_version=4)
    displayed = []

    class Client(nbclient.NotebookClient):
        def process_message(self, message, *others):
            displayed.append(message["content"].get("data", {}))
            return super().process_message(message, *others)

    Client(notebook, timeout=120, resources={"metadata": {"path": tmp_path}}).execute()
    pages = "".join(data.get("text/html", "") for data in displayed)
    assert "<progress" in pages and "<iframe" in pages and "<th>amplitude</th>" in pages
    assert sum("image/png" in data for data in displayed) == 2
