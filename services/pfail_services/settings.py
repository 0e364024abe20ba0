"""What the environment says about where pfail keeps its data and runs its models."""

from pathlib import Path
from typing import Literal

from pydantic import Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from pfail_schemas.limits import FAILED_SIGN_INS_PER_MINUTE, REQUESTS_PER_MINUTE


class Settings(BaseSettings):
    """Each field is read from the variable of its name, as `home` is from `PFAIL_HOME`."""

    model_config = SettingsConfigDict(env_prefix="PFAIL_", env_ignore_empty=True, frozen=True)

    home: Path = Field(default=Path("~/.pfail"), description="The embedded store and the run folders.")
    database_url: SecretStr | None = Field(default=None, description="Replaces the embedded store.")
    scheduler: str | None = Field(default=None, description="A Dask scheduler; replaces the local cluster.")
    tls_dir: Path | None = Field(default=None, description="This part's certificate for the cluster.")
    allow_unencrypted: bool = Field(default=False, description="Allows a scheduler off loopback without TLS.")
    engines: int = Field(default=64, ge=1, description="Studies at once; one team takes at most half.")
    engine_memory_gb: float = Field(default=8, ge=0.5, le=1e6, description="The most one engine may take.")
    allowed_hosts: str = Field(default="", description="More names for a server on loopback, with commas.")
    requests_per_minute: int = Field(default=REQUESTS_PER_MINUTE, ge=1, description="For each token.")
    failed_sign_ins_per_minute: int = Field(
        default=FAILED_SIGN_INS_PER_MINUTE, ge=1, description="From each address."
    )
    admin_token: SecretStr | None = None
    log_format: Literal["json", "text"] | None = Field(
        default=None, description="Text on a terminal if unset."
    )

    @field_validator("home")
    @classmethod
    def _absolute(cls, home: Path) -> Path:
        return home.expanduser().absolute()
