"""Every setting, read from `RNQ_*` environment variables."""

from typing import Literal

from pydantic import Field, SecretStr, field_validator
from pydantic_settings import SettingsConfigDict

from rnq_service.jobs.settings import JobSettings
from rnq_service.tables.settings import UploadSettings

MIB = 1024 * 1024


class Settings(JobSettings, UploadSettings):
    model_config = SettingsConfigDict(env_prefix="RNQ_", env_ignore_empty=True, frozen=True)

    api_key: SecretStr | None = Field(
        default=None,
        description="If set, every route that computes or shows data needs this bearer key.",
    )
    log_level: Literal["debug", "info", "warning", "error"] = Field(
        default="info", description="`debug`, `info` (a line a request), `warning` or `error`."
    )
    max_body_bytes: int = Field(default=16 * MIB, gt=0, description="Largest JSON body, in bytes.")
    max_upload_bytes: int = Field(
        default=64 * MIB, gt=0, description="Largest upload, in bytes, all its files together."
    )
    solve_threads: int = Field(
        default=2,
        gt=0,
        description="Long solves that run at once. As many threads again are kept for quick ones.",
    )
    solve_queue: int = Field(
        default=64,
        ge=0,
        description="Long solves that may wait for a thread, and likewise quick ones.",
    )
    solve_timeout: float = Field(
        default=60,
        gt=0,
        allow_inf_nan=False,
        description="Seconds after which a synchronous solve is given up, its wait included.",
    )
    shutdown_grace: float = Field(
        default=5,
        ge=0,
        allow_inf_nan=False,
        description="Seconds that synchronous solves get to finish after SIGTERM.",
    )

    @field_validator("log_level", mode="before")
    @classmethod
    def _any_case(cls, level: object) -> object:
        return level.lower() if isinstance(level, str) else level
