# The `spb-gateway` command. By default it runs the sandbox; see docs/start/sandbox.md.
FROM python:3.11-slim
WORKDIR /source
COPY pyproject.toml README.md ./
COPY schemas schemas
COPY risk risk
COPY handlers handlers
COPY gateway gateway
RUN pip install --no-cache-dir .
RUN useradd --create-home spb && install -d -o spb /data
USER spb
WORKDIR /data
EXPOSE 8080
HEALTHCHECK --interval=2s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "from urllib.request import urlopen; urlopen('http://127.0.0.1:8080/healthz')"]
ENTRYPOINT ["spb-gateway"]
CMD ["sandbox", "--http", "0.0.0.0:8080"]
