#include "zebra/overlay.h"

#include "zebra/interface.h"
#include "zebra/redistribute.h"
#include "zebra/zebra_ns.h"

static void lay_over(struct if_link_params *params, const struct srpm_values *values) {
    uint32_t ours = values->metrics & (~params->lp_status | LP_TE_METRIC);

    if (ours & params->lp_status & LP_TE_METRIC)
        params->lp_status |= SRPM_HIDES_TE_METRIC;
    params->lp_status |= ours | ours << SRPM_MARK_SHIFT;
    params->lp_status |= (ours & values->anomalous) << SRPM_ANOMALY_SHIFT;
    if (ours & LP_TE_METRIC)
        params->te_metric = values->te_metric;
    if (ours & LP_DELAY)
        params->av_delay = values->delay;
    if (ours & LP_MM_DELAY) {
        params->min_delay = values->min_delay;
        params->max_delay = values->max_delay;
    }
    if (ours & LP_DELAY_VAR)
        params->delay_var = values->variation;
    // The IGPs flood this field as raw units, though zebra's CLI takes it for a percentage.
    // A float holds 24 bits exactly.
    if (ours & LP_PKT_LOSS)
        params->pkt_loss = (float)values->loss;
}

void srpm_overlay_send(uint32_t index, const struct srpm_values *values) {
    struct interface *ifp = if_lookup_by_index_per_ns(zebra_ns_lookup(NS_DEFAULT), index);
    if (!ifp)
        return;

    // Without `link-params` start from nothing, not from FRR's default of 10 Gbit/s. A withdrawal
    // is then an empty set of parameters, which the IGPs' modules take for none.
    struct if_link_params *configured = ifp->link_params;
    struct if_link_params sent =
        configured ? *configured : (struct if_link_params){.lp_status = SRPM_SUPPLIED};
    lay_over(&sent, values);

    ifp->link_params = &sent;
    zebra_interface_parameters_update(ifp);
    ifp->link_params = configured;
}

static json_object *describe_configured(const struct interface *ifp) {
    const struct if_link_params *params = ifp->link_params;
    json_object *link = json_object_new_object();

    json_object_int_add(link, "index", ifp->ifindex);
    if (IS_PARAM_SET(params, LP_DELAY))
        json_object_int_add(link, "delayUs", params->av_delay);
    if (IS_PARAM_SET(params, LP_MM_DELAY)) {
        json_object_int_add(link, "minDelayUs", params->min_delay);
        json_object_int_add(link, "maxDelayUs", params->max_delay);
    }
    if (IS_PARAM_SET(params, LP_DELAY_VAR))
        json_object_int_add(link, "variationUs", params->delay_var);
    // zebra accepts a negative loss, and "nan".
    if (IS_PARAM_SET(params, LP_PKT_LOSS))
        json_object_int_add(link, "loss", params->pkt_loss > 0 ? (uint32_t)params->pkt_loss : 0);
    return link;
}

void srpm_report_configured(json_object *interfaces) {
    struct vrf *vrf;
    struct interface *ifp;

    RB_FOREACH(vrf, vrf_id_head, &vrfs_by_id) {
        FOR_ALL_INTERFACES(vrf, ifp) {
            if (srpm_engine_sees(ifp) && ifp->link_params &&
                IS_PARAM_SET(ifp->link_params, SRPM_METRICS))
                json_object_array_add(interfaces, describe_configured(ifp));
        }
    }
}
