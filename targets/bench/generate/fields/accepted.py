"""Gives 1,000 distinct samples of each bundled grammar with fields to real parsers.

Prints Markdown, and exits 1 if a parser accepts fewer than 95%.
"""

import importlib
import io
import os
import subprocess
import sys
import warnings
from collections import Counter
from collections.abc import Callable
from xml.parsers import expat

VENNFUZZ = os.environ.get("VENNFUZZ", "target/release/vennfuzz")
SAMPLES = 1000


def with_pillow(data: bytes) -> None:
    image = importlib.import_module("PIL.Image")
    # Only `verify` looks at every checksum, and only `load` at the pixels.
    image.open(io.BytesIO(data)).verify()
    image.open(io.BytesIO(data)).load()


def with_pypng(data: bytes) -> None:
    _, height, rows, _ = importlib.import_module("png").Reader(bytes=data).read()
    if len(list(rows)) != height:
        raise ValueError("the rows are not as many as the height")


def with_h11(data: bytes) -> None:
    h11 = importlib.import_module("h11")
    server = h11.Connection(h11.SERVER)
    server.receive_data(data)
    while not isinstance(event := server.next_event(), h11.EndOfMessage):
        if event is h11.NEED_DATA:
            raise ValueError("the request is cut short")
    if server.trailing_data[0]:
        raise ValueError("bytes are left over")


def with_expat(data: bytes) -> None:
    expat.ParserCreate().Parse(data, True)


PARSERS: dict[str, dict[str, Callable[[bytes], None]]] = {
    "png_file": {"Pillow": with_pillow, "PyPNG": with_pypng},
    "http_request": {"h11": with_h11},
    "xml_document": {"Expat": with_expat},
}


def samples(grammar: str) -> list[bytes]:
    flags = f"-n {SAMPLES} --distinct --measure balanced --hex --seed 1".split()
    ran = subprocess.run(
        [VENNFUZZ, "sample", grammar, *flags], check=True, capture_output=True
    )
    return [bytes.fromhex(line) for line in ran.stdout.decode().splitlines()]


def refusal(parse: Callable[[bytes], None], data: bytes) -> str | None:
    try:
        parse(data)
    except Exception as error:  # noqa: BLE001 - each parser has errors of its own
        return str(error)[:50]
    return None


def main() -> int:
    warnings.simplefilter("ignore")
    print("| Grammar | Parser | Accepted | Commonest refusals |")
    print("| --- | --- | --- | --- |")
    least = SAMPLES
    for grammar, parsers in PARSERS.items():
        inputs = samples(grammar)
        for name, parse in parsers.items():
            verdicts = Counter(refusal(parse, data) for data in inputs)
            accepted = verdicts.pop(None, 0)
            why = "; ".join(f"{n} {text!r}" for text, n in verdicts.most_common(3))
            print(f"| `{grammar}` | {name} | {accepted} of {len(inputs)} | {why} |")
            least = min(least, accepted)
    return int(least < 0.95 * SAMPLES)


if __name__ == "__main__":
    sys.exit(main())
