#include "igp/param_updates.h"

#include "lib/stream.h"
#include "lib/zclient.h"

DEFINE_MTYPE_STATIC(LIB, SRPM_HANDLERS, "srpm zebra handlers");

DEFINE_HOOK(srpm_params_updated, (struct interface * ifp, const struct if_link_params *before),
            (ifp, before));

static struct zclient **zebra;
static zclient_handler **handlers;
static void (*params_changed)(struct interface *ifp);

// The message starts with the interface's index.
static struct interface *peek_interface(struct stream *message, vrf_id_t vrf_id) {
    if (STREAM_READABLE(message) < sizeof(uint32_t))
        return NULL;
    return if_lookup_by_index(stream_getl_from(message, stream_get_getp(message)), vrf_id);
}

// With each announcement of an interface, zebra 10 says that it has no parameters. Ours follow
// within a second, and the IGP must not withdraw the link's in between.
static bool keeps_supplied(struct interface *ifp, struct if_link_params *before) {
#if FRR_HAS_MGMTD
    if (!ifp->link_params && srpm_supplies_params(before)) {
        struct if_link_params *params = if_link_params_init(ifp);
        before->ext_admin_grp = params->ext_admin_grp;
        *params = *before;
        return true;
    }
#endif
    return false;
}

static int read_params(ZAPI_CALLBACK_ARGS) {
    struct interface *ifp = peek_interface(zclient->ibuf, vrf_id);
    struct if_link_params before = {0};
    bool changed = false;

    if (ifp && ifp->link_params)
        before = *ifp->link_params;
    if (!zebra_interface_link_params_read(zclient->ibuf, vrf_id, &changed) || !changed ||
        keeps_supplied(ifp, &before))
        return 0;
    hook_call(srpm_params_updated, ifp, &before);
    params_changed(ifp);
    return 0;
}

// The IGP's own table of handlers is read-only, so it is replaced with a copy.
static int wrap_handler(frr_event_loop *loop) {
    struct zclient *zclient = *zebra;
    size_t size = zclient->n_handlers * sizeof(*handlers);

    handlers = memcpy(XMALLOC(MTYPE_SRPM_HANDLERS, size), zclient->handlers, size);
    handlers[ZEBRA_INTERFACE_LINK_PARAMS] = read_params;
    zclient->handlers = handlers;
    return 0;
}

static int free_handlers(void) {
    XFREE(MTYPE_SRPM_HANDLERS, handlers);
    return 0;
}

bool srpm_gets_param_updates(void) {
    return (*zebra)->sock >= 0;
}

void srpm_param_updates_init(struct zclient **connection, void (*changed)(struct interface *ifp)) {
    zebra = connection;
    params_changed = changed;
    hook_register(frr_late_init, wrap_handler);
    hook_register(frr_fini, free_handlers);
}
