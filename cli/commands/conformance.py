"""svmc conformance"""

from collections import Counter
from itertools import chain
from typing import Annotated

from typer import Exit, Option

from ...common.errors import SettingsError
from ..messages import FAILED, prepare_kernels


def conformance(
    decoder: Annotated[
        str | None,
        Option(
            metavar="COMMAND",
            help="Test this command, which decodes the file {input} to the y4m file {output}. "
            "[default: SVMC's own decoder]",
        ),
    ] = None,
    timeout: Annotated[
        float, Option(metavar="SECONDS", help="The time that COMMAND has for each stream.")
    ] = 60,
    generated: Annotated[
        int, Option(min=0, metavar="N", help="Also test N streams of random legal choices.")
    ] = 0,
    mends: Annotated[
        bool, Option("--mends", help="COMMAND uses parity, so give it the damaged vectors too.")
    ] = False,
) -> None:
    """Check a decoder against the format's test vectors."""
    from ...conformance import suite
    from ...conformance.generation.generator import assorted_stream

    if not 0 < timeout <= 1e6:
        raise SettingsError(f"--timeout must be above 0 and at most 1000000, not {timeout:g}")
    own = decoder is None
    check = suite.check_own_decoder if own else suite.ExternalDecoder(decoder, timeout).check
    if own or generated:
        prepare_kernels("decoder")
    extra = (
        suite.ConformanceVector(f"seed-{seed}", "random choices", stream, suite.decode(stream))
        for seed, stream in enumerate(map(assorted_stream, range(generated)))
    )
    damaged = [each.as_vector for each in suite.load_damaged()] if own or mends else []
    counts: Counter[suite.Outcome] = Counter()
    for vector in chain(suite.load_vectors(), damaged, extra):
        outcome, detail = check(vector)
        counts[outcome] += 1
        shown = "".join(c if c.isprintable() else " " for c in detail)
        print(f"{outcome.value:9}{vector.name:27}{shown}".rstrip(), flush=True)
    print(", ".join(f"{counts[outcome]} {outcome.value}" for outcome in suite.Outcome))
    if counts[suite.Outcome.PASS] < counts.total():
        print(f"The vectors, and what each proves, are in {suite.FOLDER}")
        raise Exit(FAILED)
