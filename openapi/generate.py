"""Write openapi.json from the app. Run by `make openapi`."""

import json
from pathlib import Path

from rnq_service.app import create_app

text = json.dumps(create_app().openapi(), indent=2, ensure_ascii=False)
Path(__file__).with_name("openapi.json").write_text(text + "\n", encoding="utf-8")
