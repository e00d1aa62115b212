"""Feeds the fuzzer's mutated streams to svmc.wasm and to the native library, which must agree.

    make fuzz-standalone ARGS="--cases 20000"

Neither checks its accesses, but their memories differ in layout and in what they hold, so a stray
read shows as a difference. A finding ends the process with a non-zero status.
"""

import argparse
import hashlib
import json
import re
import subprocess
import tempfile
from collections import Counter
from contextlib import closing, contextmanager
from pathlib import Path
from random import Random

from sample_files import ROOT
from svmc.common.status import Status
from svmc.conformance.fuzz import MAX_AREA, watched
from svmc.conformance.hostile.mutants import mutant
from svmc.decoder.core.driver import Event
from svmc.decoder.standalone.builds import wasm_module

from .native import NativeDecoder, load_library


def plan(case):
    """A stream, and a way to read it: from each of `starts` in turn."""
    rng = Random(f"standalone {case}")
    stream = mutant(case)
    options = {"max_area": MAX_AREA}
    if rng.random() < 0.3:
        options[rng.choice(("skip_before", "hurry_before", "packets_only"))] = rng.randrange(1, 4)
    return {
        "stream": stream,
        "options": options,
        "piece": 7 if rng.random() < 0.03 else rng.choice((1000, 1 << 16)),
        "starts": [0, rng.randrange(len(stream) + 1)] if rng.random() < 0.2 else [0],
        "inspect": rng.random() < 0.3,
    }


def details(decoder, event):
    picture, packet, fault = map(decoder.get, ("picture", "packet", "fault"))
    match event:
        case Event.SEQUENCE:
            return [decoder.get("format").width, decoder.get("format").height]
        case Event.PICTURE:
            return [picture.number, picture.scan, digest(b"".join(decoder.planes()))]
        case Event.SKIPPED:
            return [picture.number]
        case Event.LOST:
            return [picture.number, picture.count]
        case Event.PACKET:
            return [packet.type, packet.offset, packet.number, digest(decoder.payload())]
        case Event.DAMAGE | Event.REFUSED:
            return [Status(fault.status).name, fault.offset, decoder.message()]
    return []


def digest(data):
    return hashlib.md5(data).hexdigest()


def native_transcript(library, case):
    """As transcript.js gives it."""
    found = []
    with closing(NativeDecoder(library, **case["options"])) as decoder:
        for start in case["starts"]:
            decoder.call("reset", start, 0)
            for event in decoder.events(case["stream"][start:], case["piece"]):
                found.append([event.name.lower(), *details(decoder, event)])
    return found


@contextmanager
def wasm_transcriber(folder):
    """Gives a function from a case to its transcript. One process of Node serves them all."""
    module = Path(folder, "svmc.wasm")
    module.write_bytes(wasm_module())
    command = ["node", ROOT / "web/js/node/transcript.js", module]

    def transcript(case):
        options = {
            re.sub("_(.)", lambda found: found[1].upper(), name): value
            for name, value in case["options"].items()
        }
        request = case | {"stream": case["stream"].hex(), "options": options}
        print(json.dumps(request), file=node.stdin, flush=True)
        answer = node.stdout.readline()
        assert answer, "Node has ended"
        return json.loads(answer)

    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as node:
        yield transcript


def run_cases(cases, folder, cpu="any"):
    """Counts the events."""
    library = load_library(folder, cpu)
    tally = Counter()
    with wasm_transcriber(folder) as wasm_transcript:
        for number in cases:
            case = plan(number)
            found = native_transcript(library, case)
            assert wasm_transcript(case) == found, f"the builds differ in case {number}"
            tally.update(event[0] for event in found)
    return tally


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--first", type=int, default=0, help="the first case's number")
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--cpu", default="any", help="as for svmc build-decoder")
    options = parser.parse_args()
    cases = watched(range(options.first, options.first + options.cases))
    with tempfile.TemporaryDirectory() as folder:
        tally = run_cases(cases, folder, options.cpu)
    counts = ", ".join(f"{count} {event}" for event, count in sorted(tally.items()))
    print(f"{options.cases} cases, no finding. Events: {counts}")


if __name__ == "__main__":
    main()
