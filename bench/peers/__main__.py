"""Runs the job on standard input, and prints its outcomes as JSON.

A process times one peer, so that no other peer's threads are alive beside it.
"""

import contextlib
import dataclasses
import importlib
import json
import sys

from threadpoolctl import threadpool_info

from .job import Job


def blas_kernels() -> str:
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    return "; ".join(
        sorted(
            {
                f"{pool['internal_api']} {pool['version']} {pool.get('architecture', '')}, "
                f"{pool['num_threads']} threads"
                for pool in pools
            }
        )
    )


def main() -> None:
    job = Job(**json.load(sys.stdin))
    with contextlib.redirect_stdout(sys.stderr):
        outcomes = importlib.import_module(f".{job.module}", __package__).run(job)
    blas = blas_kernels()
    json.dump([dataclasses.asdict(outcome) | {"blas": blas} for outcome in outcomes], sys.stdout, allow_nan=False)


main()
