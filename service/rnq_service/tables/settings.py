from pydantic_settings import BaseSettings


class UploadSettings(BaseSettings):
    pass
