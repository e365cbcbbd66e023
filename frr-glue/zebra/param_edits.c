#include "zebra/param_edits.h"

#include "lib/northbound.h"
#include "lib/vrf.h"

static void (*edited)(const struct interface *ifp);

#if FRR_HAS_MGMTD

// The commands run in mgmtd. All that zebra sees of them is its northbound callbacks.
#define LINK_PARAMS "/frr-interface:lib/interface/frr-zebra:zebra/link-params"
#define AFFINITY_BIT "/frr-affinity-map:lib/affinity-maps/affinity-map/value"

static struct nb_callbacks zebras_link_params, zebras_affinity_bit;

static void finish_link_params(struct nb_cb_apply_finish_args *args) {
    zebras_link_params.apply_finish(args);
    edited(nb_running_get_entry(args->dnode, NULL, true));
}

static int destroy_link_params(struct nb_cb_destroy_args *args) {
    int result = zebras_link_params.destroy(args);

    if (args->event == NB_EV_APPLY)
        edited(nb_running_get_entry(args->dnode, NULL, true));
    return result;
}

static int modify_affinity_bit(struct nb_cb_modify_args *args) {
    int result = zebras_affinity_bit.modify(args);
    struct vrf *vrf;
    struct interface *ifp;

    if (args->event != NB_EV_APPLY)
        return result;
    RB_FOREACH(vrf, vrf_id_head, &vrfs_by_id) {
        FOR_ALL_INTERFACES(vrf, ifp) {
            if (ifp->link_params)
                edited(ifp);
        }
    }
    return result;
}

static int wrap_callbacks(frr_event_loop *loop) {
    struct nb_node *link_params = nb_node_find(LINK_PARAMS);
    struct nb_node *affinity_bit = nb_node_find(AFFINITY_BIT);

    if (!link_params || !affinity_bit) {
        zlog_err("srpm: zebra's model is not as expected, so editing `link-params` will hide "
                 "the measured values until they change");
        return 0;
    }
    zebras_link_params = link_params->cbs;
    zebras_affinity_bit = affinity_bit->cbs;
    link_params->cbs.apply_finish = finish_link_params;
    link_params->cbs.destroy = destroy_link_params;
    affinity_bit->cbs.modify = modify_affinity_bit;
    return 0;
}

static void watch(void) {
    hook_register(frr_late_init, wrap_callbacks);
}

#else

static int after_command(struct vty *vty, const char *line) {
    if (vty->node != LINK_PARAMS_NODE)
        return 0;

    const struct interface *ifp = VTY_GET_CONTEXT(interface);
    if (ifp)
        edited(ifp);
    return 0;
}

static void watch(void) {
    hook_register(cmd_execute_done, after_command);
}

#endif

void srpm_watch_param_edits(void (*callback)(const struct interface *ifp)) {
    edited = callback;
    watch();
}
