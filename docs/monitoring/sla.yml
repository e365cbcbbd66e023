# Recording rules for each policy's service level. sla-test.yml has their tests.
groups:
  # Each sample stands for five minutes, so the sum of a month's samples is the month's total.
  - name: srpm-five-minutes
    interval: 5m
    rules:
      - record: policy:srpm_up_seconds:increase5m
        expr: increase(srpm_policy_up_seconds_total[5m])
      - record: policy:srpm_down_seconds:increase5m
        expr: increase(srpm_policy_down_seconds_total[5m])
      - record: policy:srpm_probe_delay_seconds_bucket:increase5m
        expr: increase(srpm_policy_probe_delay_seconds_bucket[5m])
      - record: policy:srpm_probes:increase5m
        expr: increase(srpm_policy_probes_total[5m])
      - record: policy:srpm_probes_lost:increase5m
        expr: increase(srpm_policy_probes_lost_total[5m])
      - record: policy:srpm_data_sent:increase5m
        expr: increase(srpm_policy_data_sent_packets_total[5m]) or increase(srpm_policy_data_sent_bytes_total[5m])
      - record: policy:srpm_data_received:increase5m
        expr: increase(srpm_policy_data_received_packets_total[5m]) or increase(srpm_policy_data_received_bytes_total[5m])

  # A sample goes stale after five minutes, so these are worked out sooner than that.
  - name: srpm-thirty-days
    interval: 4m
    rules:
      - record: policy:srpm_measured_seconds:sum30d
        expr: sum_over_time(policy:srpm_up_seconds:increase5m[30d]) + sum_over_time(policy:srpm_down_seconds:increase5m[30d])
      - record: policy:srpm_availability:ratio30d
        expr: sum_over_time(policy:srpm_up_seconds:increase5m[30d]) / policy:srpm_measured_seconds:sum30d
      - record: policy:srpm_delay_seconds:p99_30d
        expr: histogram_quantile(0.99, sum_over_time(policy:srpm_probe_delay_seconds_bucket:increase5m[30d]))
      - record: policy:srpm_probe_loss:ratio30d
        expr: sum_over_time(policy:srpm_probes_lost:increase5m[30d]) / sum_over_time(policy:srpm_probes:increase5m[30d])
      - record: policy:srpm_data_loss:ratio30d
        expr: 1 - sum_over_time(policy:srpm_data_received:increase5m[30d]) / sum_over_time(policy:srpm_data_sent:increase5m[30d])
