"""Jobs on a dask.distributed cluster, whose workers see the same files under the same paths."""

from collections.abc import Generator, Sequence
from dataclasses import replace

from regiolog.batch.jobs import Job, Outcome, work
from regiolog.kb.errors import RegiologError

_CONNECT_SECONDS = 10


def run_on_cluster(
    jobs: Sequence[Job], address: str, threads: int
) -> Generator[Outcome, None, None]:
    """The outcomes as they come. The scheduler gives a dead worker's scene to another."""
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        raise RegiologError("--scheduler needs dask: pip install 'regiolog[cluster]'") from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RegiologError(
            f"No dask scheduler answers at '{address}'. Start one with 'dask scheduler', and give "
            "the address that it prints."
        ) from error
    with client:
        futures = client.map(work, [replace(job, threads=threads) for job in jobs], pure=False)
        names = {future.key: job.name for future, job in zip(futures, jobs, strict=True)}
        for future in as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:
                cause = f"The cluster could not run it: {type(error).__name__}: {error}"
                outcome = Outcome.failed(names[future.key], cause)
            # Or else the scheduler would do the scene again when the worker that did it dies.
            future.release()
            yield outcome
