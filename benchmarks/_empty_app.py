"""The peer of `http_rate`: FastAPI with nothing to do."""

from fastapi import FastAPI

app = FastAPI()


@app.post("/async")
async def on_the_event_loop():
    return {}


@app.post("/def")
def on_a_thread():
    return {}


@app.get("/health")
async def health():
    return {}
