"""Comparison with text kept in a file. With REGIOLOG_ACCEPT=1 the file is written instead."""

import os


def assert_golden(path, text):
    if os.environ.get("REGIOLOG_ACCEPT"):
        path.write_text(text + "\n", encoding="utf-8")
    assert text + "\n" == path.read_text(encoding="utf-8")
