"""The settings of background jobs."""

import os
from typing import Self

from pydantic import Field, FilePath, model_validator
from pydantic_settings import BaseSettings


def _default_workers() -> int:
    # A container often sees all its host's processors, and each worker costs memory.
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, 8)


class JobSettings(BaseSettings):
    job_workers: int = Field(
        default_factory=_default_workers,
        gt=0,
        description="Local worker processes for jobs. By default one a processor, up to 8.",
    )
    job_item_timeout: float = Field(
        default=600,
        gt=0,
        le=10**6,
        description="Seconds that one item of a job may take, all its methods together.",
    )
    job_ttl: float = Field(
        default=86_400,
        gt=0,
        le=10**9,
        description="Seconds that a job and its results are kept after it ends.",
    )
    max_jobs: int = Field(default=1000, gt=0, description="Jobs kept at once, ended or not.")
    max_job_items: int = Field(default=1_000_000, gt=0, description="Items in one job.")
    max_stored_bytes: int = Field(
        default=256 * 1024 * 1024,
        gt=0,
        description="Memory for the items and results of all jobs together, in bytes.",
    )
    dask_scheduler: str | None = Field(
        default=None,
        pattern=r"^((tcp|tls)://)?[^/\s]+:\d+$",
        description="A Dask scheduler's address, such as `tcp://scheduler:8786`. If set, jobs run "
        "on its workers and not on local processes.",
    )
    dask_timeout: float = Field(
        default=10,
        gt=0,
        allow_inf_nan=False,
        description="Seconds of silence after which the scheduler counts as unreachable.",
    )
    dask_worker_wait: float = Field(
        default=300,
        gt=0,
        allow_inf_nan=False,
        description="Seconds that a job waits while the scheduler has no workers, before it fails.",
    )
    dask_tls_ca_file: FilePath | None = Field(
        default=None, description="For a `tls://` scheduler: the cluster's authority, as PEM."
    )
    dask_tls_cert: FilePath | None = Field(
        default=None, description="For a `tls://` scheduler: this service's certificate, as PEM."
    )
    dask_tls_key: FilePath | None = Field(
        default=None, description="That certificate's private key, unless its file holds it."
    )

    @model_validator(mode="after")
    def _tls_is_whole(self) -> Self:
        if (self.dask_scheduler or "").startswith("tls://"):
            if not (self.dask_tls_ca_file and self.dask_tls_cert):
                raise ValueError(
                    "A tls:// scheduler needs RNQ_DASK_TLS_CA_FILE and RNQ_DASK_TLS_CERT"
                )
        elif self.dask_tls_ca_file or self.dask_tls_cert or self.dask_tls_key:
            raise ValueError("RNQ_DASK_TLS_* need an RNQ_DASK_SCHEDULER that starts with tls://")
        return self
