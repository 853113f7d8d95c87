# From the project's root:  docker build -f deploy/Dockerfile -t hrsg-monitor .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY hrsg_monitor hrsg_monitor
COPY simulators simulators
RUN python -m venv /opt/hrsg-monitor && /opt/hrsg-monitor/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.11-slim
COPY --from=build /opt/hrsg-monitor /opt/hrsg-monitor
ENV PATH=/opt/hrsg-monitor/bin:$PATH HRSG_MONITOR_CACHE=/opt/hrsg-monitor/cache
# The first calculation fits the properties to CoolProp. Done here, the image can be read-only.
RUN hrsg-monitor calc --fuel CH4=100 --excess-air 3 --air-moisture 0.01 \
    && useradd --uid 10001 --no-create-home monitor \
    && install -d -o monitor /data
USER 10001
VOLUME /data
EXPOSE 8080
# With TLS, or another port, give the container its own health check.
HEALTHCHECK --interval=30s --start-period=30s CMD ["python", "-c", "import urllib.request as web; web.urlopen('http://127.0.0.1:8080/healthz', timeout=5)"]
ENTRYPOINT ["hrsg-monitor"]
CMD ["run", "/etc/hrsg-monitor/plant.toml"]
