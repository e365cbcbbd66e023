# Alert rules for Prometheus. alerts-test.yml has their tests.
groups:
  - name: srpm-network
    rules:
      - alert: SrpmSessionFailed
        expr: srpm_session_state{state="failed"} == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.name }} on {{ $labels.instance }} gets no replies"

      - alert: SrpmAnomaly
        expr: srpm_anomalous == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.metric }} of {{ $labels.name }} on {{ $labels.instance }} is out of bounds"

      # A failed session has an alert of its own.
      - alert: SrpmProbeLoss
        expr: |
          rate(srpm_probes_lost_total{direction="roundTrip"}[5m])
            / ignoring (direction) rate(srpm_probes_sent_total[5m]) > 0.01
          and ignoring (state) srpm_session_state{state="active"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.name }} on {{ $labels.instance }} loses {{ $value | humanizePercentage }} of its probes"

      - alert: SrpmDataLoss
        expr: |
          1 - rate(srpm_data_received_packets_total[5m]) / rate(srpm_data_sent_packets_total[5m]) > 0.001
          or 1 - rate(srpm_data_received_bytes_total[5m]) / rate(srpm_data_sent_bytes_total[5m]) > 0.001
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.name }} on {{ $labels.instance }} loses {{ $value | humanizePercentage }} of its data"

      - alert: SrpmFailedOver
        expr: srpm_policy_failed_over == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "Color {{ $labels.color }} to {{ $labels.endpoint }} on {{ $labels.instance }} is on a standby path"

      - alert: SrpmPolicyDown
        expr: srpm_policy_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Color {{ $labels.color }} to {{ $labels.endpoint }} on {{ $labels.instance }} is down"

      - alert: SrpmCostFlapping
        expr: sum without (reason) (increase(srpm_link_cost_changes_total[1h])) > 10
        labels: {severity: warning}
        annotations:
          summary: "The cost of {{ $labels.interface }} on {{ $labels.instance }} keeps changing"

      - alert: SrpmCostRose
        expr: srpm_link_cost > 3 * quantile_over_time(0.5, srpm_link_cost[1d])
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.interface }} on {{ $labels.instance }} has over three times its usual cost"

      - alert: SrpmNoComputedPath
        expr: srpm_computed_path_valid == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Preference {{ $labels.preference }} of color {{ $labels.color }} on {{ $labels.instance }} has no path"

      - alert: SrpmComputedPathFlapping
        expr: increase(srpm_computed_path_moves_total[1h]) > 10
        labels: {severity: warning}
        annotations:
          summary: "Preference {{ $labels.preference }} of color {{ $labels.color }} on {{ $labels.instance }} keeps moving"

  - name: srpm-measuring
    rules:
      - alert: SrpmUnreachable
        expr: up == 0 and on (job, instance) last_over_time(srpm_build_info[1d])
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "srpm on {{ $labels.instance }} cannot be scraped"

      - alert: SrpmSessionIdle
        expr: srpm_session_state{state="idle"} == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.name }} on {{ $labels.instance }} is not measuring"

      - alert: SrpmPsidUnanswered
        expr: srpm_psid_unanswered == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The endpoint of {{ $labels.name }} on {{ $labels.instance }} does not answer under its PSID"

      # A router need not run both IGPs, so theirs count only once they have been connected.
      - alert: SrpmModuleDisconnected
        expr: |
          srpm_module_connected{daemon="zebra"} == 0
          or (srpm_module_connected == 0 and max_over_time(srpm_module_connected[1d]) == 1)
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "srpm on {{ $labels.instance }} has no connection to {{ $labels.daemon }}"

      - alert: SrpmHostDropsProbes
        expr: sum by (job, instance) (rate(srpm_probes_dropped_locally_total[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} itself drops probes or replies"

      - alert: SrpmEngineRestarted
        expr: increase(srpm_engine_restarts_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "The engine on {{ $labels.instance }} has restarted after a panic"
