import pytest

from rhombus import auditing
from rhombus.auditing import purity


@pytest.fixture(autouse=True)
def brief_audits(monkeypatch):
    monkeypatch.setattr(auditing, "BENCHES", 2)
    monkeypatch.setattr(purity, "LONG_REPLAY", 500)
