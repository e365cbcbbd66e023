#include <algorithm>
#include <list>
#include <map>
#include <set>
#include <tuple>
#include <utility>

#include "pathd/steering.hpp"

#include "pathd/computed_lists.hpp"
#include "pathd/policies.hpp"
#include "pathd/stand_in.hpp"

#include "lib/northbound.h"

// pathd exports its connection to zebra, but declares it in no header.
extern "C" struct zclient *pathd_zclient;

namespace {

struct Key {
    uint32_t color;
    ipaddr endpoint;

    bool operator<(const Key &other) const {
        return sr_policy_compare(&endpoint, &other.endpoint, color, other.color) < 0;
    }
};

// While pathd's best path has `labels`, zebra is to have `stack`.
struct Push {
    std::vector<uint32_t> labels, stack;

    bool operator==(const Push &other) const {
        return std::tie(labels, stack) == std::tie(other.labels, other.stack);
    }
};

frr_event_loop *loop;
srpm::Plugin *plugin;
frr_event *steering_readable;

std::map<Key, Push> wanted;
// The policies in `wanted` whose best path must carry no data.
std::set<Key> detoured;
// What we last sent zebra, where that was not pathd's own list.
std::map<Key, Push> sent;

std::vector<zclient_handler *> handlers;
zclient_handler *pathd_status_handler;
void (*pathd_connected)(struct zclient *);
void (*pathd_commit)(nb_cb_apply_finish_args *);
int (*pathd_set_binding_sid)(nb_cb_modify_args *);

Key key_of(const srpm::PolicyId &id) {
    return {id.color, endpoint_of(id)};
}

srte_policy *find_policy(Key key) {
    return srte_policy_find(key.color, &key.endpoint);
}

// Unlike pathd's own function, this leaves the policy's status alone, so a PCE hears nothing.
void send_list(const srte_policy &policy, const std::vector<uint32_t> &labels) {
    zapi_sr_policy message{};

    if (labels.size() > std::size(message.segment_list.labels))
        return;
    message.color = policy.color;
    message.endpoint = policy.endpoint;
    strlcpy(message.name, policy.name, sizeof(message.name));
    message.segment_list.type = ZEBRA_LSP_SRTE;
    message.segment_list.local_label = policy.binding_sid;
    message.segment_list.label_num = labels.size();
    std::copy(labels.begin(), labels.end(), message.segment_list.labels);
    // Without a connection this fails; pathd then sends everything anew, and we follow.
    zebra_send_sr_policy(pathd_zclient, ZEBRA_SR_POLICY_SET, &message);
}

void reconcile(const Key &key) {
    srte_policy *policy = find_policy(key);
    if (!policy || !policy->best_candidate) {
        sent.erase(key);
        return;
    }

    std::vector<uint32_t> labels;
    append_labels(*policy->best_candidate, labels);
    auto want = wanted.find(key);
    auto have = sent.find(key);

    if (want != wanted.end() && !labels.empty() && want->second.labels == labels &&
        want->second.stack.size() <= MPLS_MAX_LABELS) {
        if (have != sent.end() && have->second == want->second)
            return;
        send_list(*policy, want->second.stack);
        sent[key] = want->second;
    } else if (have != sent.end()) {
        // zebra ignores an empty list, and keeps the one before.
        send_list(*policy, labels.empty() ? have->second.labels : labels);
        sent.erase(have);
    }
}

void read_steering(frr_event *) {
    wanted.clear();
    detoured.clear();
    for (const srpm::SteeringRow &row : plugin->take_steering()) {
        wanted[key_of(row.id)] = {{row.labels.begin(), row.labels.end()},
                                  {row.stack.begin(), row.stack.end()}};
        if (row.is_detour)
            detoured.insert(key_of(row.id));
    }
    if (install_computed_lists(*plugin))
        report_policies();

    for (auto next = sent.begin(); next != sent.end();)
        reconcile(Key((next++)->first));
    for (const auto &[key, push] : wanted)
        reconcile(key);

    if (plugin->steering_fd() >= 0)
        event_add_read(loop, read_steering, nullptr, plugin->steering_fd(), &steering_readable);
}

// Whenever pathd sends its own list, it marks the policy as going up until zebra answers. So an
// answer for a policy with that mark means that pathd has replaced our list.
int note_status(ZAPI_CALLBACK_ARGS) {
    size_t start = stream_get_getp(zclient->ibuf);
    zapi_sr_policy message;

    bool is_whole = zapi_sr_policy_notify_status_decode(zclient->ibuf, &message) == 0;
    stream_set_getp(zclient->ibuf, start);
    Key key{message.color, message.endpoint};
    const srte_policy *policy = is_whole ? find_policy(key) : nullptr;
    bool was_replaced = policy && policy->status == SRTE_POLICY_STATUS_GOING_UP;

    // pathd reads first, since sending to a zebra that has died empties the input buffer.
    int result = pathd_status_handler(cmd, zclient, length, vrf_id);
    if (was_replaced) {
        // The answer may be to an earlier message, so `reconcile` must send in any case.
        if (auto have = sent.find(key); have != sent.end())
            have->second.stack.clear();
        reconcile(key);
    }
    return result;
}

// pathd sends zebra its best path when it reads its configuration, when it connects, and on an
// edit. Correcting that afterwards would leave data on a dead path meanwhile. So while the returned
// objects live, pathd sees the detour's labels in place of each avoided path.
std::list<StandIn> stand_in_detours() {
    std::list<StandIn> stand_ins;

    for (const Key &key : detoured) {
        srte_policy *policy = find_policy(key);
        const Push &push = wanted.at(key);
        srte_candidate *candidate;

        if (!policy || push.stack.size() > MPLS_MAX_LABELS)
            continue;
        RB_FOREACH(candidate, srte_candidate_head, &policy->candidate_paths) {
            std::vector<uint32_t> labels;
            append_labels(*candidate, labels);
            if (labels == push.labels && StandIn::is_possible(*candidate)) {
                stand_ins.emplace_back(*candidate, push.stack);
                // Whatever pathd sends now, `reconcile` must not take it for its own list.
                sent.try_emplace(key, Push{labels, {}});
            }
        }
    }
    return stand_ins;
}

void connected(struct zclient *client) {
    auto stand_ins = stand_in_detours();
    pathd_connected(client);
}

void commit(nb_cb_apply_finish_args *args) {
    auto stand_ins = stand_in_detours();
    pathd_commit(args);
}

int set_binding_sid(nb_cb_modify_args *args) {
    auto stand_ins = stand_in_detours();
    return pathd_set_binding_sid(args);
}

void wrap_senders() {
    pathd_connected = std::exchange(pathd_zclient->zebra_connected, connected);
    if (nb_node *root = nb_node_find("/frr-pathd:pathd"))
        pathd_commit = std::exchange(root->cbs.apply_finish, commit);
    if (nb_node *binding_sid = nb_node_find("/frr-pathd:pathd/srte/policy/binding-sid"))
        pathd_set_binding_sid = std::exchange(binding_sid->cbs.modify, set_binding_sid);
}

} // namespace

void start_steering(frr_event_loop *daemon_loop, srpm::Plugin &running) {
    loop = daemon_loop;
    plugin = &running;

    handlers.assign(pathd_zclient->handlers, pathd_zclient->handlers + pathd_zclient->n_handlers);
    pathd_status_handler = handlers.at(ZEBRA_SR_POLICY_NOTIFY_STATUS);
    handlers[ZEBRA_SR_POLICY_NOTIFY_STATUS] = note_status;
    pathd_zclient->handlers = handlers.data();
    wrap_senders();
    read_steering(nullptr);
}

void stop_steering() {
    event_cancel(&steering_readable);
}
