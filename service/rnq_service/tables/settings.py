"""The limits on an uploaded table."""

from pydantic import Field
from pydantic_settings import BaseSettings


class UploadSettings(BaseSettings):
    max_unpacked_bytes: int = Field(
        default=256 * 1024 * 1024,
        gt=0,
        description="Largest uploaded file once unpacked (gzip, zip or XLSX), in bytes.",
    )
    max_table_cells: int = Field(
        default=20_000_000,
        gt=0,
        description="Most cells in an uploaded file: rows times columns, empty ones included.",
    )
