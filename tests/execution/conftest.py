import sys

import pytest


@pytest.fixture
def imported(tmp_path, monkeypatch):
    """Writes a module and imports it."""
    names = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.setenv("TMPDIR", str(tmp_path))

    def load(name, text, folder=tmp_path):
        folder.mkdir(exist_ok=True)
        (folder / f"{name}.py").write_text(text)
        monkeypatch.syspath_prepend(folder)
        names.append(name)
        return __import__(name)

    yield load
    for name in names:
        del sys.modules[name]
