#include "zebra/orphans.h"

#include "common/json_fields.h"

#include "zebra/zebra_router.h"
#include "zebra/zebra_srte.h"
#include "zebra/zserv.h"

static json_object *pushed;

void srpm_orphans_note_pushed(json_object *pushed_psids) {
    json_object_put(pushed);
    pushed = json_object_get(pushed_psids);
}

static void take_off(json_object *entry) {
    const char *address = json_object_get_string(srpm_json_member(entry, "endpoint"));
    struct ipaddr endpoint;
    uint32_t color, psid;

    if (!address || str2ipaddr(address, &endpoint) < 0 || !srpm_json_get(entry, "color", &color) ||
        !srpm_json_get(entry, "psid", &psid))
        return;

    struct zebra_sr_policy *policy = zebra_sr_policy_find(color, &endpoint);
    if (!policy)
        return;
    struct zapi_srte_tunnel list = policy->segment_list;
    if (list.label_num > 1 && list.labels[list.label_num - 1] == psid) {
        list.label_num--;
        zebra_sr_policy_validate(policy, &list);
    }
}

static int note_closed_client(struct zserv *client) {
    struct zebra_sr_policy *policy;

    if (client->proto != ZEBRA_ROUTE_SRTE || zebra_router_in_shutdown())
        return 0;

    // zebra removes the Binding SIDs now, but would go on believing that they are installed: it
    // would bring them back with the change below, and not for a restarted pathd.
    RB_FOREACH(policy, zebra_sr_policy_instance_head, &zebra_sr_policy_instances)
        policy->segment_list.local_label = MPLS_LABEL_NONE;

    for (size_t i = 0; i < srpm_json_length(pushed); i++)
        take_off(json_object_array_get_idx(pushed, i));
    srpm_orphans_note_pushed(NULL);
    return 0;
}

void srpm_orphans_init(void) {
    hook_register(zserv_client_close, note_closed_client);
}
