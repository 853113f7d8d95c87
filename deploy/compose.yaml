# The service with a simulated plant, InfluxDB 2 and Grafana. There are no default passwords:
# put the four variables in deploy/.env. See docs/operations.md.
name: hrsg-monitor

x-own-image: &own-image
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  simulator:
    <<: *own-image
    command: [simulate, --host, 0.0.0.0, --scenario, crossing]
    healthcheck:
      test: [CMD, python, -c, "import socket; socket.create_connection(('127.0.0.1', 5020))"]

  monitor:
    <<: *own-image
    depends_on: [simulator, influxdb]
    ports: ["127.0.0.1:8080:8080"]
    environment:
      INFLUX_TOKEN: ${INFLUX_TOKEN:?a long random text}
      OPERATOR_HASH: ${OPERATOR_HASH:?from hrsg-monitor password}
    volumes:
      - ./plant.toml:/etc/hrsg-monitor/plant.toml:ro
      - journal:/data

  influxdb:
    image: influxdb:2.7
    restart: unless-stopped
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${INFLUX_PASSWORD:?8 characters or more}
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: ${INFLUX_TOKEN:?a long random text}
      DOCKER_INFLUXDB_INIT_ORG: plant
      DOCKER_INFLUXDB_INIT_BUCKET: hrsg
      INFLUXD_REPORTING_DISABLED: "true"
    healthcheck:
      # The port is named, since the image's first start runs a temporary server on another.
      test: [CMD, influx, ping, --host, "http://127.0.0.1:8086"]
      interval: 5s
      retries: 20
    volumes:
      - influxdb:/var/lib/influxdb2
      - influxdb-config:/etc/influxdb2

  # Runs once at each start, so that Grafana never sees the administrator's token.
  grafana-token:
    <<: *own-image
    restart: "no"
    depends_on:
      influxdb: {condition: service_healthy}
    entrypoint: [python, /read_only_token.py]
    command: ["http://influxdb:8086", hrsg, /data/token]
    environment:
      INFLUX_TOKEN: ${INFLUX_TOKEN:?a long random text}
    volumes:
      - ./grafana/read_only_token.py:/read_only_token.py:ro
      - grafana-token:/data

  grafana:
    image: grafana/grafana:11.6.0
    restart: unless-stopped
    depends_on:
      grafana-token: {condition: service_completed_successfully}
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?for the user admin}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
      - grafana-token:/run/influxdb:ro

volumes:
  journal:
  influxdb:
  influxdb-config:
  grafana:
  grafana-token:
