// Measured costs in isisd, which saves the metrics of its YANG tree and not those of its circuits.
#include "igp/costs.h"

#include "igp/isisd_frr.h"

#include "lib/northbound.h"

// One less than the highest metric is what LDP sync uses, and other vendors' `maximum`.
#define DRAINED 0xfffffe
#define METRIC "/frr-interface:lib/interface[name='%s%s%s']/frr-isisd:isis/metric/level-%d"

// Looking in the tree is slow, so that is done only after it has changed.
struct configured {
    bool is_known;
    uint32_t version;
    uint32_t metrics[ISIS_LEVELS];
};

static uint32_t configured_metric(struct srpm_cost *cost, int level) {
    struct configured *configured = srpm_cost_state(cost, sizeof(*configured));

    if (!configured->is_known || configured->version != running_config->version) {
        // Where VRFs are namespaces, an interface's key starts with its VRF.
        const char *vrf = vrf_is_backend_netns() ? cost->ifp->vrf->name : "";

        for (int each = IS_LEVEL_1; each <= IS_LEVEL_2; each++) {
            const struct lyd_node *leaf = yang_dnode_getf(running_config->dnode, METRIC, vrf,
                                                          *vrf ? ":" : "", cost->ifp->name, each);
            configured->metrics[each - 1] =
                leaf ? yang_dnode_get_uint32(leaf, NULL) : DEFAULT_CIRCUIT_METRIC;
        }
        configured->is_known = true;
        configured->version = running_config->version;
    }
    return configured->metrics[level - 1];
}

// This covers every topology. Under LDP sync or `advertise-high-metrics`, isisd keeps its own.
static void set_metric(struct isis_circuit *circuit, int level, uint32_t metric) {
    if (circuit->area && circuit->area->oldmetric)
        metric = MIN(metric, MAX_NARROW_LINK_METRIC);
    if (circuit->te_metric[level - 1] != metric)
        isis_circuit_metric_set(circuit, level, metric);
}

bool srpm_impose_cost(struct srpm_cost *cost) {
    struct isis_circuit *circuit = circuit_scan_by_ifp(cost->ifp);

    cost->overruled = NULL;
    cost->refusal[0] = '\0';
    if (!circuit || !circuit->area)
        return true;

    bool is_narrow = circuit->area->oldmetric;
    if (is_narrow)
        snprintf(cost->refusal, sizeof(cost->refusal),
                 "narrow metrics end at 63; set `metric-style wide` under `router isis %s`",
                 circuit->area->area_tag);
    for (int level = IS_LEVEL_1; level <= IS_LEVEL_2; level++) {
        uint32_t configured = configured_metric(cost, level);
        bool is_drained = configured >= DRAINED;

        set_metric(circuit, level, is_narrow || is_drained ? configured : cost->wanted);
        if (!(circuit->is_type & level))
            continue;
        cost->configured = configured;
        if (is_drained)
            cost->overruled = "`isis metric` drains the link";
        else if (!is_narrow && circuit->te_metric[level - 1] != cost->wanted)
            cost->overruled = "LDP sync or `advertise-high-metrics` drains the link";
    }
    return true;
}

bool srpm_restore_cost(struct srpm_cost *cost, bool is_deleted) {
    struct isis_circuit *circuit = is_deleted ? NULL : circuit_scan_by_ifp(cost->ifp);

    for (int level = IS_LEVEL_1; circuit && level <= IS_LEVEL_2; level++)
        set_metric(circuit, level, configured_metric(cost, level));
    return true;
}

static unsigned longest_millis(const struct isis_area *area, const uint16_t seconds[ISIS_LEVELS]) {
    return 1000 * MAX(area->is_type & IS_LEVEL_1 ? seconds[0] : 0,
                      area->is_type & IS_LEVEL_2 ? seconds[1] : 0);
}

static void add_timer(json_object *timers, const struct isis_area *area, const char *name,
                      const uint16_t seconds[ISIS_LEVELS]) {
    char fix[160];

    snprintf(fix, sizeof(fix), "set `%s 1` under `router isis %s`", name, area->area_tag);
    srpm_add_timer(timers, name, longest_millis(area, seconds), fix);
}

void srpm_find_timers(json_object *timers) {
    FOR_EACH_INSTANCE(isis) {
        FOR_EACH_AREA(isis, area) {
            uint16_t spf[ISIS_LEVELS] = {area->min_spf_interval[0], area->min_spf_interval[1]};

            add_timer(timers, area, "lsp-gen-interval", area->lsp_gen_interval);
            add_timer(timers, area, "spf-interval", spf);
        }
    }
}
