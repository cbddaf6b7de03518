# Untested: it has never been built. Build it from the repository's top folder.
FROM python:3.11-slim

COPY pyproject.toml README.md /src/
COPY monitor /src/monitor
RUN pip install --no-cache-dir '/src[postgres]' \
    && rm -r /src \
    && useradd --system --uid 10001 monitor \
    && install -d -o monitor /data

USER monitor
ENV NUMBA_CACHE_DIR=/data/.kernels
VOLUME /data
EXPOSE 9470
HEALTHCHECK --start-period=60s CMD ["python", "-c", \
    "import urllib.request; urllib.request.urlopen('http://127.0.0.1:9470/readyz', timeout=5)"]
ENTRYPOINT ["monitor"]
CMD ["run", "--config", "/config/monitor.toml", "--data", "/data", "--listen", "0.0.0.0:9470"]
