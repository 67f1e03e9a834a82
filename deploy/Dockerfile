# From the repository's root: docker build -f deploy/Dockerfile -t smpm:0.1.0 .
FROM python:3.11-slim AS build
COPY . /src
RUN python -m venv /opt/smpm && /opt/smpm/bin/pip install --no-cache-dir /src

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home --home-dir /var/lib/smpm smpm
COPY --from=build /opt/smpm /opt/smpm
# Probes come from outside the container. The live view still needs SMPM_WEB__TOKEN.
ENV PATH=/opt/smpm/bin:$PATH \
    SMPM_WEB__BIND=0.0.0.0 \
    SMPM_WORKER__DATA_DIR=/var/lib/smpm/data
USER 10001
WORKDIR /var/lib/smpm
EXPOSE 6066
HEALTHCHECK --interval=15s --timeout=10s --start-period=30s \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:6066/healthz')"]
ENTRYPOINT ["smpm"]
CMD ["worker"]
