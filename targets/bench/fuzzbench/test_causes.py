"""Each kind of ending gets its name. From targets/bench: `python3 -m unittest fuzzbench.test_causes`."""

import doctest
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

from . import causes
from .causes import Cause, cause

HARNESS = r"""
#include <assert.h>
#include <stdlib.h>
#include <string.h>
int pong(int n);
int ping(int n) { return pong(n + 1) + 1; }
int pong(int n) { return ping(n + 1) + 1; }
int stale(void) { char *block = malloc(8); free(block); return *block; }
int LLVMFuzzerTestOneInput(const char *data, size_t size) {
    assert(*data != 'a');
    if (*data == 'r') return ping(0);
    if (*data == 'n') return *(int *)8;
    if (*data == 'u') return stale();
    while (*data == 't') {}
    return 0;
}
"""


class Causes(unittest.TestCase):
    def test_examples(self) -> None:
        self.assertEqual(doctest.testmod(causes).failed, 0)

    def test_endings(self) -> None:
        os.chdir(Path(__file__).resolve().parents[3])
        for flags in [], ["-fsanitize=address"]:
            with tempfile.TemporaryDirectory() as scratch:
                source, library, file = (
                    Path(scratch, n) for n in ["h.c", "h.so", "in"]
                )
                source.write_text(HARNESS)
                build = ["clang", "-g", "-fPIC", "-shared", *flags]
                subprocess.run([*build, source, "-o", library], check=True)
                for text, expected in {
                    "-": None,
                    "a": Cause("assertion at h.c:10: *data != 'a'"),
                    "r": Cause("stack overflow in ping", apart=True),
                    "n": Cause("SIGSEGV in LLVMFuzzerTestOneInput"),
                    "u": Cause("heap-use-after-free in stale") if flags else None,
                    "t": Cause("timeout", apart=True),
                }.items():
                    file.write_text(text)
                    self.assertEqual(cause(library, file), expected)
