from pydantic_settings import BaseSettings


class JobSettings(BaseSettings):
    pass
