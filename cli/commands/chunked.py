"""svmc encode with --workers or --scheduler."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

from ...common.errors import SettingsError, SvmcError
from ..messages import ProgressBar, prepare_kernels

if TYPE_CHECKING:
    from ...encoder.stream import Summary
    from ...media.base import ReadOptions
    from ...pipeline.encoding import Job


def encode_chunked(
    path: str, reading: "ReadOptions", job: "Job", workers: int | None, scheduler: str | None
) -> "Summary":
    if workers and scheduler is not None:
        raise SettingsError("--workers starts a cluster and --scheduler uses yours; choose one")
    if scheduler == "":
        raise SettingsError("--scheduler needs an address, such as tcp://HOST:8786")
    if not find_spec("distributed"):
        raise SvmcError(
            "--workers and --scheduler need Dask: in SVMC's folder, pip install '.[cluster]'"
        )
    from ...pipeline.cluster.job import check_job, encode_in_chunks
    from ...pipeline.sources.opening import open_any_source
    from ..monitor import TerminalMonitor

    output = check_job(job)
    with open_any_source(path, reading, rewindable=True) as opened:
        source = job.view_of(opened)
        if workers:
            prepare_kernels(job.settings.kernels)  # here, where its progress can be seen
        monitor = TerminalMonitor(source)
        with ProgressBar() as bar:
            summary = encode_in_chunks(source, job, workers, scheduler, bar.update)
        monitor.report(output, summary)
    return summary
