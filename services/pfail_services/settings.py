"""What the environment says about where pfail keeps its data and runs its models."""

from pathlib import Path

from pydantic import Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict


class Settings(BaseSettings):
    """Each field is read from the variable of its name, as `home` is from `PFAIL_HOME`."""

    model_config = SettingsConfigDict(env_prefix="PFAIL_", env_ignore_empty=True, frozen=True)

    home: Path = Field(default=Path("~/.pfail"), description="The embedded store and the run folders.")
    database_url: SecretStr | None = Field(default=None, description="Replaces the embedded store.")
    scheduler: str | None = Field(default=None, description="A Dask scheduler; replaces the local cluster.")
    admin_token: SecretStr | None = None

    @field_validator("home")
    @classmethod
    def _absolute(cls, home: Path) -> Path:
        return home.expanduser().absolute()
