apiVersion: 1
providers:
  - name: hrsg-monitor
    folder: hrsg-monitor
    type: file
    options:
      path: /etc/grafana/dashboards
