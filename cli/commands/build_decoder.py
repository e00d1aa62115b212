"""svmc build-decoder"""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from ...common.errors import OutputError, SettingsError
from ..messages import compiling, quantity, say
from ..options import Overwrite


def build_decoder(
    target: Annotated[
        Literal["wasm", "native"],
        Argument(
            metavar="wasm|native",
            help="wasm: svmc.wasm, and decode.mjs for Node. native: a shared library and svmc.h.",
        ),
    ],
    output: Annotated[Path, Option("-o", "--output", metavar="FOLDER", help="Write them here.")],
    cpu: Annotated[
        Literal["any", "avx2", "this"] | None,
        Option(help="The CPU that the native library needs. The later are faster. [default: any]"),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Build a decoder that needs no Python."""
    from ...decoder.standalone.builds import cpu_needed, native_files
    from ...media.files import check_output, output_file
    from ...web.standalone import wasm_files

    if target == "wasm" and cpu:
        raise SettingsError("--cpu is for the native library; WebAssembly runs on any")
    if output.exists() and not output.is_dir():
        raise OutputError(f"{output} is not a folder")
    with compiling("compiling the decoder; later builds come from the cache") as progress:
        files = wasm_files(progress) if target == "wasm" else native_files(cpu or "any", progress)
    for name in files:
        check_output(output / name, overwrite=overwrite)
    output.mkdir(parents=True, exist_ok=True)
    for name, contents in files.items():
        with output_file(output / name, overwrite=overwrite) as file:
            file.write(contents)
        say(f"Wrote {output / name} ({quantity(len(contents), 'B')})")
    if target == "native":
        say(f"The library needs {cpu_needed(cpu or 'any')}.")
