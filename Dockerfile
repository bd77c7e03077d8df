FROM python:3.12-slim

# The kernels' cache stays writable: numba compiles again on a different kind of processor.
ENV NUMBA_CACHE_DIR=/var/cache/rnq PYTHONUNBUFFERED=1
RUN useradd --create-home --uid 10001 rnq && install -d -o rnq "$NUMBA_CACHE_DIR"

COPY pyproject.toml README.md .ci/constraints.txt /src/
COPY engine /src/engine
COPY service /src/service
RUN pip install --no-cache-dir --constraint /src/constraints.txt "/src[dask]"

USER 10001
WORKDIR /home/rnq
RUN python -c "import rnq; rnq.warm_up()"

EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=3s --start-period=60s \
    CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/health')"]
CMD ["rnq", "serve", "--host", "0.0.0.0"]
