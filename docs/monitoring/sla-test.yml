# A day with an outage and a restart of the counters: promtool test rules sla-test.yml
rule_files: [sla.yml]
evaluation_interval: 5m
group_eval_order: [srpm-five-minutes, srpm-thirty-days]
tests:
  - interval: 1m
    input_series:
      # Color 10 is down for 36 of 1,440 minutes. Its engine restarts at noon.
      - series: srpm_policy_up_seconds_total{instance="r1", color="10"}
        values: 0+60x100 6000x35 6060+60x583 60+60x719
      - series: srpm_policy_down_seconds_total{instance="r1", color="10"}
        values: 0x100 60+60x35 2160x583 0x719
      - series: srpm_policy_up_seconds_total{instance="r1", color="20"}
        values: 0+60x1440
      - series: srpm_policy_down_seconds_total{instance="r1", color="20"}
        values: 0x1440
      # Of each 100 probes, 98 take up to 25 ms, and two up to 30 ms.
      - series: srpm_policy_probe_delay_seconds_bucket{instance="r1", color="10", le="0.02"}
        values: 0x1440
      - series: srpm_policy_probe_delay_seconds_bucket{instance="r1", color="10", le="0.025"}
        values: 0+98x1440
      - series: srpm_policy_probe_delay_seconds_bucket{instance="r1", color="10", le="0.03"}
        values: 0+100x1440
      - series: srpm_policy_probe_delay_seconds_bucket{instance="r1", color="10", le="+Inf"}
        values: 0+100x1440
      - series: srpm_policy_probes_total{instance="r1", color="10"}
        values: 0+100x1440
      - series: srpm_policy_probes_lost_total{instance="r1", color="10"}
        values: 0+1x1440
      - series: srpm_policy_data_sent_packets_total{instance="r1", color="10"}
        values: 0+10000x1440
      - series: srpm_policy_data_received_packets_total{instance="r1", color="10"}
        values: 0+9995x1440
      - series: srpm_policy_data_sent_bytes_total{instance="r1", color="20"}
        values: 0+1000x1440
      - series: srpm_policy_data_received_bytes_total{instance="r1", color="20"}
        values: 0+1000x1440
    # The results are scaled and rounded, since promtool compares exactly.
    promql_expr_test:
      - expr: round(policy:srpm_availability:ratio30d * 1000)
        eval_time: 1d
        exp_samples:
          - {labels: '{instance="r1", color="10"}', value: 975}
          - {labels: '{instance="r1", color="20"}', value: 1000}
      - expr: round(policy:srpm_measured_seconds:sum30d / 3600)
        eval_time: 1d
        exp_samples:
          - {labels: '{instance="r1", color="10"}', value: 24}
          - {labels: '{instance="r1", color="20"}', value: 24}
      - expr: round(policy:srpm_delay_seconds:p99_30d * 1e6)
        eval_time: 1d
        exp_samples:
          - {labels: '{instance="r1", color="10"}', value: 27500}
      - expr: round(policy:srpm_probe_loss:ratio30d * 1e6)
        eval_time: 1d
        exp_samples:
          - {labels: '{instance="r1", color="10"}', value: 10000}
      - expr: round(policy:srpm_data_loss:ratio30d * 1e6)
        eval_time: 1d
        exp_samples:
          - {labels: '{instance="r1", color="10"}', value: 500}
          - {labels: '{instance="r1", color="20"}', value: 0}
