#include "common/values.h"

// RFC 8570 §4.1 to §4.4.
#define MAX_DELAY 0xffffffu
#define MAX_LOSS 0xfffffeu
// RFC 5305 §3.7. OSPF has room for more, but the two should agree.
#define MAX_TE_METRIC 0xffffffu

static bool get_saturated(json_object *order, const char *key, uint32_t limit, uint32_t *value) {
    if (!srpm_json_get(order, key, value))
        return false;
    *value = MIN(*value, limit);
    return true;
}

struct srpm_values srpm_values_from_order(json_object *order) {
    struct srpm_values values = {0};

    if (get_saturated(order, "delayUs", MAX_DELAY, &values.delay))
        values.metrics |= LP_DELAY;
    if (get_saturated(order, "minDelayUs", MAX_DELAY, &values.min_delay) &&
        get_saturated(order, "maxDelayUs", MAX_DELAY, &values.max_delay))
        values.metrics |= LP_MM_DELAY;
    if (get_saturated(order, "variationUs", MAX_DELAY, &values.variation))
        values.metrics |= LP_DELAY_VAR;
    if (get_saturated(order, "loss", MAX_LOSS, &values.loss))
        values.metrics |= LP_PKT_LOSS;
    if (get_saturated(order, "teMetric", MAX_TE_METRIC, &values.te_metric))
        values.metrics |= LP_TE_METRIC;

    if (srpm_json_is_true(order, "delayAnomalous"))
        values.anomalous |= LP_DELAY;
    if (srpm_json_is_true(order, "minMaxAnomalous"))
        values.anomalous |= LP_MM_DELAY;
    if (srpm_json_is_true(order, "lossAnomalous"))
        values.anomalous |= LP_PKT_LOSS;
    values.anomalous &= values.metrics;
    return values;
}

void srpm_values_fill(struct srpm_values *to, const struct srpm_values *from, uint32_t metrics) {
    uint32_t added = metrics & from->metrics & ~to->metrics;

    to->metrics |= added;
    to->anomalous |= from->anomalous & added;
    if (added & LP_DELAY)
        to->delay = from->delay;
    if (added & LP_MM_DELAY) {
        to->min_delay = from->min_delay;
        to->max_delay = from->max_delay;
    }
    if (added & LP_DELAY_VAR)
        to->variation = from->variation;
    if (added & LP_PKT_LOSS)
        to->loss = from->loss;
    if (added & LP_TE_METRIC)
        to->te_metric = from->te_metric;
}
