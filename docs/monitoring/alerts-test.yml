# Each alert fires for one series and not for its healthy twin: promtool test rules alerts-test.yml
rule_files: [alerts.yml]
tests:
  - name: SrpmSessionFailed
    interval: 1m
    input_series:
      - series: srpm_session_state{instance="r1", name="a", state="failed"}
        values: 0 1 1 1
      - series: srpm_session_state{instance="r1", name="b", state="failed"}
        values: 0 0 0 0
      - series: srpm_session_state{instance="r1", name="b", state="active"}
        values: 1 1 1 1
    alert_rule_test:
      - {alertname: SrpmSessionFailed, eval_time: 1m, exp_alerts: []}
      - alertname: SrpmSessionFailed
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, instance: r1, name: a, state: failed}
            exp_annotations:
              summary: a on r1 gets no replies

  - name: SrpmAnomaly
    interval: 1m
    input_series:
      - series: srpm_anomalous{instance="r1", name="a", metric="delay"}
        values: 0 1 1 1
      - series: srpm_anomalous{instance="r1", name="a", metric="loss"}
        values: 0 0 0 0
    alert_rule_test:
      - {alertname: SrpmAnomaly, eval_time: 1m, exp_alerts: []}
      - alertname: SrpmAnomaly
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, instance: r1, name: a, metric: delay}
            exp_annotations:
              summary: The delay of a on r1 is out of bounds

  - name: SrpmProbeLoss
    interval: 1m
    input_series:
      - series: srpm_probes_sent_total{instance="r1", name="a"}
        values: 0+600x10
      - series: srpm_probes_lost_total{instance="r1", name="a", direction="roundTrip"}
        values: 0+30x10
      - series: srpm_session_state{instance="r1", name="a", state="active"}
        values: 1+0x10
      - series: srpm_probes_sent_total{instance="r1", name="b"}
        values: 0+600x10
      - series: srpm_probes_lost_total{instance="r1", name="b", direction="roundTrip"}
        values: 0+3x10
      - series: srpm_session_state{instance="r1", name="b", state="active"}
        values: 1+0x10
      - series: srpm_probes_sent_total{instance="r1", name="failed"}
        values: 0+600x10
      - series: srpm_probes_lost_total{instance="r1", name="failed", direction="roundTrip"}
        values: 0+600x10
      - series: srpm_session_state{instance="r1", name="failed", state="active"}
        values: 0+0x10
    alert_rule_test:
      - {alertname: SrpmProbeLoss, eval_time: 4m, exp_alerts: []}
      - alertname: SrpmProbeLoss
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, instance: r1, name: a}
            exp_annotations:
              summary: a on r1 loses 5% of its probes

  - name: SrpmDataLoss
    interval: 1m
    input_series:
      - series: srpm_data_sent_packets_total{instance="r1", name="a"}
        values: 0+10000x10
      - series: srpm_data_received_packets_total{instance="r1", name="a"}
        values: 0+9800x10
      - series: srpm_data_sent_packets_total{instance="r1", name="b"}
        values: 0+10000x10
      - series: srpm_data_received_packets_total{instance="r1", name="b"}
        values: 0+9995x10
      - series: srpm_data_sent_bytes_total{instance="r1", name="c"}
        values: 0+10000x10
      - series: srpm_data_received_bytes_total{instance="r1", name="c"}
        values: 0+9900x10
    alert_rule_test:
      - {alertname: SrpmDataLoss, eval_time: 4m, exp_alerts: []}
      - alertname: SrpmDataLoss
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, instance: r1, name: a}
            exp_annotations:
              summary: a on r1 loses 2% of its data
          - exp_labels: {severity: warning, instance: r1, name: c}
            exp_annotations:
              summary: c on r1 loses 1% of its data

  - name: SrpmFailedOver
    interval: 1m
    input_series:
      - series: srpm_policy_failed_over{instance="r1", color="1", endpoint="192.0.2.3"}
        values: 0 1 1 1
      - series: srpm_policy_failed_over{instance="r1", color="2", endpoint="192.0.2.3"}
        values: 0 0 0 0
    alert_rule_test:
      - {alertname: SrpmFailedOver, eval_time: 1m, exp_alerts: []}
      - alertname: SrpmFailedOver
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, instance: r1, color: "1", endpoint: 192.0.2.3}
            exp_annotations:
              summary: Color 1 to 192.0.2.3 on r1 is on a standby path

  - name: SrpmPolicyDown
    interval: 1m
    input_series:
      - series: srpm_policy_up{instance="r1", color="10", endpoint="192.0.2.3"}
        values: 1 0 0 0
      - series: srpm_policy_up{instance="r1", color="20", endpoint="192.0.2.3"}
        values: 1 1 1 1
    alert_rule_test:
      - {alertname: SrpmPolicyDown, eval_time: 1m, exp_alerts: []}
      - alertname: SrpmPolicyDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, instance: r1, color: "10", endpoint: 192.0.2.3}
            exp_annotations:
              summary: Color 10 to 192.0.2.3 on r1 is down

  - name: SrpmCostFlapping
    interval: 1m
    input_series:
      - series: srpm_link_cost_changes_total{instance="r1", interface="a", reason="delay"}
        values: 0+1x10
      - series: srpm_link_cost_changes_total{instance="r1", interface="a", reason="loss"}
        values: 0+1x10
      - series: srpm_link_cost_changes_total{instance="r1", interface="b", reason="delay"}
        values: 0 1x9
    alert_rule_test:
      - {alertname: SrpmCostFlapping, eval_time: 3m, exp_alerts: []}
      - alertname: SrpmCostFlapping
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning, instance: r1, interface: a}
            exp_annotations:
              summary: The cost of a on r1 keeps changing

  - name: SrpmCostRose
    interval: 1m
    input_series:
      - series: srpm_link_cost{instance="r1", interface="a"}
        values: 60x59 610x20
      - series: srpm_link_cost{instance="r1", interface="b"}
        values: 60x59 110x20
    alert_rule_test:
      - {alertname: SrpmCostRose, eval_time: 65m, exp_alerts: []}
      - alertname: SrpmCostRose
        eval_time: 71m
        exp_alerts:
          - exp_labels: {severity: warning, instance: r1, interface: a}
            exp_annotations:
              summary: a on r1 has over three times its usual cost

  - name: SrpmNoComputedPath
    interval: 1m
    input_series:
      - series: srpm_computed_path_valid{instance="r1", color="10", preference="200"}
        values: 1 0 0 0
      - series: srpm_computed_path_valid{instance="r1", color="10", preference="100"}
        values: 1 1 1 1
    alert_rule_test:
      - {alertname: SrpmNoComputedPath, eval_time: 2m, exp_alerts: []}
      - alertname: SrpmNoComputedPath
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, instance: r1, color: "10", preference: "200"}
            exp_annotations:
              summary: Preference 200 of color 10 on r1 has no path

  - name: SrpmComputedPathFlapping
    interval: 1m
    input_series:
      - series: srpm_computed_path_moves_total{instance="r1", color="10", preference="200"}
        values: 0+1x20
      - series: srpm_computed_path_moves_total{instance="r1", color="10", preference="100"}
        values: 0 1x19
    alert_rule_test:
      - {alertname: SrpmComputedPathFlapping, eval_time: 5m, exp_alerts: []}
      - alertname: SrpmComputedPathFlapping
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, instance: r1, color: "10", preference: "200"}
            exp_annotations:
              summary: Preference 200 of color 10 on r1 keeps moving

  - name: SrpmUnreachable
    interval: 1m
    input_series:
      - series: up{instance="r1"}
        values: 1 0+0x20
      - series: srpm_build_info{instance="r1"}
        values: 1 stale
      - series: up{instance="r2"}
        values: 1+0x20
      - series: srpm_build_info{instance="r2"}
        values: 1+0x20
      - series: up{instance="printer"}
        values: 0+0x20
    alert_rule_test:
      - {alertname: SrpmUnreachable, eval_time: 2m, exp_alerts: []}
      - alertname: SrpmUnreachable
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: critical, instance: r1}
            exp_annotations:
              summary: srpm on r1 cannot be scraped

  - name: SrpmSessionIdle
    interval: 1m
    input_series:
      - series: srpm_session_state{instance="r1", name="a", state="idle"}
        values: 1+0x20
      - series: srpm_session_state{instance="r1", name="b", state="idle"}
        values: 1+0x5 0+0x15
    alert_rule_test:
      - {alertname: SrpmSessionIdle, eval_time: 14m, exp_alerts: []}
      - alertname: SrpmSessionIdle
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, instance: r1, name: a, state: idle}
            exp_annotations:
              summary: a on r1 is not measuring

  - name: SrpmPsidUnanswered
    interval: 1m
    input_series:
      - series: srpm_psid_unanswered{instance="r1", name="a"}
        values: 1+0x10
      - series: srpm_psid_unanswered{instance="r1", name="b"}
        values: 0+0x10
    alert_rule_test:
      - {alertname: SrpmPsidUnanswered, eval_time: 4m, exp_alerts: []}
      - alertname: SrpmPsidUnanswered
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: r1, name: a}
            exp_annotations:
              summary: The endpoint of a on r1 does not answer under its PSID

  - name: SrpmModuleDisconnected
    interval: 1m
    input_series:
      - series: srpm_module_connected{instance="r1", daemon="zebra"}
        values: 0+0x5
      - series: srpm_module_connected{instance="r1", daemon="isisd"}
        values: 1 0+0x4
      - series: srpm_module_connected{instance="r1", daemon="ospfd"}
        values: 0+0x5
    alert_rule_test:
      - {alertname: SrpmModuleDisconnected, eval_time: 1m, exp_alerts: []}
      - alertname: SrpmModuleDisconnected
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: warning, instance: r1, daemon: zebra}
            exp_annotations:
              summary: srpm on r1 has no connection to zebra
          - exp_labels: {severity: warning, instance: r1, daemon: isisd}
            exp_annotations:
              summary: srpm on r1 has no connection to isisd

  - name: SrpmHostDropsProbes
    interval: 1m
    input_series:
      - series: srpm_probes_dropped_locally_total{instance="r1", name="a"}
        values: 0+5x15
      - series: srpm_probes_dropped_locally_total{instance="r2", name="a"}
        values: 0 9+0x14
    alert_rule_test:
      - {alertname: SrpmHostDropsProbes, eval_time: 9m, exp_alerts: []}
      - alertname: SrpmHostDropsProbes
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, instance: r1}
            exp_annotations:
              summary: r1 itself drops probes or replies

  - name: SrpmEngineRestarted
    interval: 1m
    input_series:
      - series: srpm_engine_restarts_total{instance="r1"}
        values: 0 0 0 1+0x20
      - series: srpm_engine_restarts_total{instance="r2"}
        values: 2+0x20
    alert_rule_test:
      - {alertname: SrpmEngineRestarted, eval_time: 20m, exp_alerts: []}
      - alertname: SrpmEngineRestarted
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: warning, instance: r1}
            exp_annotations:
              summary: The engine on r1 has restarted after a panic
